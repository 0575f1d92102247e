openapi: 3.1.0
info:
  title: Overbrim
  description: |-
    If these streams share this link, how likely is its buffer to overflow?

    A quantity is a number in its base unit (bit, bit/s, second), or text such as `50.4 Mbit/s`, `64 KiB` or `40 ms`. Replies use base units. A JSON body is accepted whatever its `Content-Type`, and an unknown field is an error. Where the service has tokens, a route needs the scope that it names, or a higher one: `read`, `admit`, `admin`.
  version: 0.1.0
paths:
  /estimate:
    post:
      tags:
      - Estimates
      summary: How likely is this link's buffer to overflow?
      operationId: estimate
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/EstimateRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Estimate'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /estimate/network:
    post:
      tags:
      - Estimates
      summary: What does each link and each flow of a network lose?
      operationId: network
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NetworkRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_NetworkLoss'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /estimate/packet-loss:
    post:
      tags:
      - Estimates
      summary: What share of a packet trace does a queue lose?
      operationId: packet_loss
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/PacketLossRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_PacketLoss'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /estimate/waiting-time:
    post:
      tags:
      - Estimates
      summary: How long do foreground packets wait behind background traffic?
      operationId: waiting_time
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/WaitingTimeRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_WaitingTime'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /estimate/cell-delay:
    post:
      tags:
      - Estimates
      summary: How likely is a long delay through slotted queues?
      operationId: cell_delay
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CellDelayRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_CellDelay'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /plan:
    post:
      tags:
      - Planning
      summary: What capacity, buffer or count meets a target?
      operationId: plan
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/PlanRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Plan'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /curve:
    post:
      tags:
      - Planning
      summary: How does the risk change with the capacity, the buffer or a count?
      operationId: curve
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CurveRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Curve'
            text/csv:
              schema:
                type: string
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /stress:
    post:
      tags:
      - Planning
      summary: What if frames are not paced, viewers are in step, or the traces are samples?
      operationId: stress
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/StressRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Stress'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /analysis/effective-bandwidth:
    post:
      tags:
      - Analysis
      summary: What bandwidth does a source need, on each space and time scale?
      operationId: effective_bandwidth
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BandwidthRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_EffectiveBandwidth'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /analysis/occupancy:
    post:
      tags:
      - Analysis
      summary: How full is the buffer likely to be?
      operationId: occupancy
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/OccupancyRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Occupancy'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /analysis/admissible-region:
    post:
      tags:
      - Analysis
      summary: Which mixes of two classes fit a link?
      operationId: admissible_region
      parameters:
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      - name: Prefer
        in: header
        description: '`respond-async` makes it a job.'
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/RegionRequest'
        required: true
      responses:
        '200':
          description: The answer.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timed_Region'
        '202':
          description: The job, at `Location`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /traces:
    get:
      tags:
      - Traces
      summary: List the traces
      operationId: list_traces
      responses:
        '200':
          description: The traces.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/TraceList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /traces/{name}:
    get:
      tags:
      - Traces
      summary: Get a trace's statistics, and how its file was read
      operationId: get_trace
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The trace.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Trace'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    put:
      tags:
      - Traces
      summary: Upload a trace
      operationId: put_trace
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: unit
        in: query
        description: 'The unit of the sizes: `bit`, `byte`, `kB` and so on, or a rate such as `Mbit/s`.'
        required: false
        schema:
          type: string
      - name: slot
        in: query
        description: The time from one frame to the next, such as `40ms`.
        required: false
        schema:
          type: string
      - name: frame_rate
        in: query
        description: In place of `slot`, such as `25` or `30000/1001`.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: The file's format.
        required: false
        schema:
          type: string
          enum:
          - table
          - ffprobe
          - pcap
          - pcapng
          - prometheus
          - iperf3
          - json_array
          - json_table
          - xlsx
          - mp4
          - matroska
          - mpeg_ts
          - hls
          - dash
      - name: kind
        in: query
        description: Whether a table's rows are frames or packets.
        required: false
        schema:
          type: string
          enum:
          - frames
          - packets
      - name: column
        in: query
        description: 'The column of sizes: its number from 1, or its name.'
        required: false
        schema:
          type: string
      - name: time_column
        in: query
        description: The column of times, or `none`.
        required: false
        schema:
          type: string
      - name: time_unit
        in: query
        description: 'The unit of the times: `s`, `ms`, `us`, `ns`, or `d` for serial dates.'
        required: false
        schema:
          type: string
      - name: times
        in: query
        description: Whether times are stamps or gaps.
        required: false
        schema:
          type: string
          enum:
          - stamps
          - gaps
          - gaps_to_next
      - name: values
        in: query
        description: Whether values are sizes, rates, or readings of a counter.
        required: false
        schema:
          type: string
          enum:
          - sizes
          - rates
          - counter
      - name: delimiter
        in: query
        description: What separates a table's columns.
        required: false
        schema:
          type: string
          enum:
          - comma
          - semicolon
          - tab
          - pipe
          - space
          - none
      - name: decimal
        in: query
        description: The decimal mark. The other one separates thousands.
        required: false
        schema:
          type: string
          enum:
          - point
          - comma
      - name: date_order
        in: query
        description: How to read a date such as 01/02/2024.
        required: false
        schema:
          type: string
          enum:
          - day_first
          - month_first
      - name: encoding
        in: query
        description: The text's encoding, such as `shift_jis`.
        required: false
        schema:
          type: string
      - name: missing
        in: query
        description: What stands for a missing step in a series of rates.
        required: false
        schema:
          type: string
          enum:
          - fill
          - skip
          - zero
          - refuse
      - name: series
        in: query
        description: 'One of several series, directions or interfaces: its number from 1, a part of its labels, or `sum`.'
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'The sheet of a workbook: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: stream
        in: query
        description: The stream of a film to keep, by its index from 0, as ffprobe gives it.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      - name: audio
        in: query
        description: Whether a film's audio is counted with its video.
        required: false
        schema:
          type: boolean
      - name: address
        in: query
        description: Keep only the packets of this IP address.
        required: false
        schema:
          type: string
      - name: port
        in: query
        description: Keep only the packets of this TCP, UDP or SCTP port.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 65535
          minimum: 0
      - name: direction
        in: query
        description: Which end of a packet `address` and `port` must match.
        required: false
        schema:
          type: string
          enum:
          - either
          - from
          - to
      - name: holds
        in: query
        description: |-
          Which bytes the file holds already, so that a transport adds none of them again. With `multiplex`, all of an
          MPEG-TS file is counted, null packets too.
        required: false
        schema:
          type: string
          description: Which bytes a trace has already.
          enum:
          - film
          - segments
          - multiplex
          - capture
          - counter
      - name: transport
        in: query
        description: How the frames travel. It adds the bytes of their container, their protocol and Ethernet.
        required: false
        schema:
          type: string
          description: How frames travel. Each adds the bytes of its container, its protocol and Ethernet that the trace lacks.
          enum:
          - rtp
          - ts_udp
          - ts_rtp
          - srt
          - rtmp
          - hls_ts
          - hls_fmp4
          - none
      - name: overhead
        in: query
        description: A further share of the bytes, such as `0.1`, for repair packets, resending or a tunnel.
        required: false
        schema:
          type: number
          format: double
      - name: line_rate
        in: query
        description: The rate at which each frame is sent, such as `1Gbit/s`, or `at_once` or `paced`.
        required: false
        schema:
          type: string
      - name: spread
        in: query
        description: The time within which the streams start, such as `10min`, `0` for a live channel, or `independent`.
        required: false
        schema:
          type: string
      - name: sample
        in: query
        description: Whether the trace is a sample of the traffic, and not all of it.
        required: false
        schema:
          type: boolean
      - name: channel
        in: query
        description: The live channel of which it is a rendition, or `none`.
        required: false
        schema:
          type: string
      - name: key_clock
        in: query
        description: The time between key frames that encoders put on one clock, such as `2s`, or `none`.
        required: false
        schema:
          type: string
      - name: replace
        in: query
        description: Replace other traffic of this name, also if it is in use. Its links then look again.
        required: false
        schema:
          type: boolean
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/TraceFile'
        required: true
      responses:
        '200':
          description: The name had this content, or is replaced.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Trace'
        '201':
          description: It is new.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Trace'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    delete:
      tags:
      - Traces
      summary: Delete a trace that no reservation holds
      operationId: delete_trace
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is deleted.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    patch:
      tags:
      - Traces
      summary: Say how a trace's streams are sent. It is the default for every use of it, and the links that hold it look again
      operationId: change_trace
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/TraceChange'
        required: true
      responses:
        '200':
          description: The trace.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Trace'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /traces/{name}/series:
    get:
      tags:
      - Traces
      summary: Get a trace's rate over time, reduced for plotting, with its peaks kept
      operationId: get_series
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: points
        in: query
        description: The most points. 1000 by default.
        required: false
        schema:
          type: integer
          format: int64
          maximum: 100000
          minimum: 1
      responses:
        '200':
          description: The series.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Series'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /traces/{name}/export:
    get:
      tags:
      - Traces
      summary: Export a trace as a table that uploads to the same trace, with no options
      operationId: export_trace
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The table.
          content:
            text/csv:
              schema:
                type: string
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /inspect:
    post:
      tags:
      - Traces
      summary: See how a file would be read, and store nothing
      operationId: inspect
      parameters:
      - name: unit
        in: query
        description: 'The unit of the sizes: `bit`, `byte`, `kB` and so on, or a rate such as `Mbit/s`.'
        required: false
        schema:
          type: string
      - name: slot
        in: query
        description: The time from one frame to the next, such as `40ms`.
        required: false
        schema:
          type: string
      - name: frame_rate
        in: query
        description: In place of `slot`, such as `25` or `30000/1001`.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: The file's format.
        required: false
        schema:
          type: string
          enum:
          - table
          - ffprobe
          - pcap
          - pcapng
          - prometheus
          - iperf3
          - json_array
          - json_table
          - xlsx
          - mp4
          - matroska
          - mpeg_ts
          - hls
          - dash
      - name: kind
        in: query
        description: Whether a table's rows are frames or packets.
        required: false
        schema:
          type: string
          enum:
          - frames
          - packets
      - name: column
        in: query
        description: 'The column of sizes: its number from 1, or its name.'
        required: false
        schema:
          type: string
      - name: time_column
        in: query
        description: The column of times, or `none`.
        required: false
        schema:
          type: string
      - name: time_unit
        in: query
        description: 'The unit of the times: `s`, `ms`, `us`, `ns`, or `d` for serial dates.'
        required: false
        schema:
          type: string
      - name: times
        in: query
        description: Whether times are stamps or gaps.
        required: false
        schema:
          type: string
          enum:
          - stamps
          - gaps
          - gaps_to_next
      - name: values
        in: query
        description: Whether values are sizes, rates, or readings of a counter.
        required: false
        schema:
          type: string
          enum:
          - sizes
          - rates
          - counter
      - name: delimiter
        in: query
        description: What separates a table's columns.
        required: false
        schema:
          type: string
          enum:
          - comma
          - semicolon
          - tab
          - pipe
          - space
          - none
      - name: decimal
        in: query
        description: The decimal mark. The other one separates thousands.
        required: false
        schema:
          type: string
          enum:
          - point
          - comma
      - name: date_order
        in: query
        description: How to read a date such as 01/02/2024.
        required: false
        schema:
          type: string
          enum:
          - day_first
          - month_first
      - name: encoding
        in: query
        description: The text's encoding, such as `shift_jis`.
        required: false
        schema:
          type: string
      - name: missing
        in: query
        description: What stands for a missing step in a series of rates.
        required: false
        schema:
          type: string
          enum:
          - fill
          - skip
          - zero
          - refuse
      - name: series
        in: query
        description: 'One of several series, directions or interfaces: its number from 1, a part of its labels, or `sum`.'
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'The sheet of a workbook: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: stream
        in: query
        description: The stream of a film to keep, by its index from 0, as ffprobe gives it.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      - name: audio
        in: query
        description: Whether a film's audio is counted with its video.
        required: false
        schema:
          type: boolean
      - name: address
        in: query
        description: Keep only the packets of this IP address.
        required: false
        schema:
          type: string
      - name: port
        in: query
        description: Keep only the packets of this TCP, UDP or SCTP port.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 65535
          minimum: 0
      - name: direction
        in: query
        description: Which end of a packet `address` and `port` must match.
        required: false
        schema:
          type: string
          enum:
          - either
          - from
          - to
      - name: holds
        in: query
        description: |-
          Which bytes the file holds already, so that a transport adds none of them again. With `multiplex`, all of an
          MPEG-TS file is counted, null packets too.
        required: false
        schema:
          type: string
          description: Which bytes a trace has already.
          enum:
          - film
          - segments
          - multiplex
          - capture
          - counter
      - name: transport
        in: query
        description: How the frames travel. It adds the bytes of their container, their protocol and Ethernet.
        required: false
        schema:
          type: string
          description: How frames travel. Each adds the bytes of its container, its protocol and Ethernet that the trace lacks.
          enum:
          - rtp
          - ts_udp
          - ts_rtp
          - srt
          - rtmp
          - hls_ts
          - hls_fmp4
          - none
      - name: overhead
        in: query
        description: A further share of the bytes, such as `0.1`, for repair packets, resending or a tunnel.
        required: false
        schema:
          type: number
          format: double
      - name: line_rate
        in: query
        description: The rate at which each frame is sent, such as `1Gbit/s`, or `at_once` or `paced`.
        required: false
        schema:
          type: string
      - name: spread
        in: query
        description: The time within which the streams start, such as `10min`, `0` for a live channel, or `independent`.
        required: false
        schema:
          type: string
      - name: sample
        in: query
        description: Whether the trace is a sample of the traffic, and not all of it.
        required: false
        schema:
          type: boolean
      - name: channel
        in: query
        description: The live channel of which it is a rendition, or `none`.
        required: false
        schema:
          type: string
      - name: key_clock
        in: query
        description: The time between key frames that encoders put on one clock, such as `2s`, or `none`.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/TraceFile'
        required: true
      responses:
        '200':
          description: The trace, with its rate over time.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Inspection'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /links:
    get:
      tags:
      - Admission
      summary: List the links, each with its load, risk and state
      operationId: list_links
      parameters:
      - name: over_target
        in: query
        description: Only the links that are known to be over their target, or within it.
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: The links.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /links/{name}:
    get:
      tags:
      - Admission
      summary: Get a link with its streams, its risk and its headroom
      operationId: get_link
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The link.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    put:
      tags:
      - Admission
      summary: Create a link, or change it. It keeps its reservations
      operationId: put_link
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/LinkSettings'
        required: true
      responses:
        '200':
          description: It is changed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkStatus'
        '201':
          description: It is new.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    delete:
      tags:
      - Admission
      summary: Delete a link that no reservation holds and no gate names
      operationId: delete_link
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is deleted.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    patch:
      tags:
      - Admission
      summary: Change some of a link's settings, and keep the others
      operationId: change_link
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/LinkChange'
        required: true
      responses:
        '200':
          description: The link.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /links/{name}/history:
    get:
      tags:
      - Admission
      summary: Get a link's load and refusals over the last 48 hours, oldest first
      operationId: get_history
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The history.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LinkHistory'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /links/{name}/refusals:
    get:
      tags:
      - Admission
      summary: Get whom a link has refused in the last hour, why, and the capacity that would have served them
      operationId: get_refusals
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The refusals.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Refusals'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /links/{name}/measurements:
    post:
      tags:
      - Admission
      summary: Report what a link has carried since the last report, as `overbrim watch` does
      operationId: measure
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Measurement'
        required: true
      responses:
        '200':
          description: How that stands to its bookings.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Measured'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /reservations:
    get:
      tags:
      - Admission
      summary: List the reservations, oldest first
      operationId: list_reservations
      parameters:
      - name: link
        in: query
        description: Only those of this link.
        required: false
        schema:
          type: string
      - name: trace
        in: query
        description: Only those that hold this trace.
        required: false
        schema:
          type: string
      - name: label
        in: query
        description: Only those with this label.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: 100 by default.
        required: false
        schema:
          type: integer
          format: int64
          maximum: 1000
          minimum: 1
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ReservationList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    post:
      tags:
      - Admission
      summary: Admit a call on all of its links, or refuse it
      operationId: reserve
      parameters:
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat with this key gets the first outcome.
        required: false
        schema:
          type:
          - string
          - 'null'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ReservationRequest'
        required: true
      responses:
        '200':
          description: A dry run's decision.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Admission'
        '201':
          description: It is admitted.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Admission'
        '409':
          description: It is refused, or its key's reservation is gone.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Refusal'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
    delete:
      tags:
      - Admission
      summary: Release every reservation that has a label
      operationId: release_labelled
      parameters:
      - name: label
        in: query
        required: true
        schema:
          type: string
      responses:
        '200':
          description: They are released.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Released'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /reservations/{id}:
    get:
      tags:
      - Admission
      summary: Get a reservation
      operationId: get_reservation
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The reservation.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Reservation'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    delete:
      tags:
      - Admission
      summary: Release a reservation
      operationId: release
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is released, or was gone already.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
    patch:
      tags:
      - Admission
      summary: Renew a reservation that has not expired
      operationId: renew
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              oneOf:
              - $ref: '#/components/schemas/Renewal'
              - type: 'null'
      responses:
        '200':
          description: The reservation.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Reservation'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /decisions:
    get:
      tags:
      - Admission
      summary: List the decisions, newest first
      operationId: list_decisions
      parameters:
      - name: link
        in: query
        description: Only those of this link.
        required: false
        schema:
          type: string
      - name: refused
        in: query
        description: Only refusals, with what links in shadow mode would have refused. With false, only the others.
        required: false
        schema:
          type: boolean
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: 100 by default.
        required: false
        schema:
          type: integer
          format: int64
          maximum: 1000
          minimum: 1
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DecisionList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /gates:
    get:
      tags:
      - Gates
      summary: List the gates
      operationId: list_gates
      responses:
        '200':
          description: The gates.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GateList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /gates/{name}:
    get:
      tags:
      - Gates
      summary: Get a gate
      operationId: get_gate
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The gate.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GateStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    put:
      tags:
      - Gates
      summary: Create a gate for a media server, or change it. Its viewers keep their places
      operationId: put_gate
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/GateRequest'
        required: true
      responses:
        '200':
          description: It is changed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GateStatus'
        '201':
          description: It is new.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GateStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    delete:
      tags:
      - Gates
      summary: Delete a gate. Its server's calls are then refused, also for viewers who are in
      operationId: delete_gate
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is deleted.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /gates/{name}/edges/{edge}:
    patch:
      tags:
      - Gates
      summary: Drain an edge, or open it again
      operationId: change_edge
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: edge
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/EdgeChange'
        required: true
      responses:
        '200':
          description: The gate.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GateStatus'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /gates/{name}/nginx-rtmp:
    post:
      tags:
      - Gates
      summary: Answer nginx-rtmp's `on_play`, `on_update` and `on_play_done`
      operationId: nginx_rtmp
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
        required: true
      responses:
        '200':
          description: It passes. A refusal is 403.
        '302':
          description: It passes to the stream at `Location`.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /gates/{name}/auth:
    get:
      tags:
      - Gates
      summary: Answer nginx's `auth_request`, or another proxy's forward authentication, for a playlist or a segment
      operationId: auth
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      - name: X-Original-URI
        in: header
        description: What the viewer asked for. Or `X-Forwarded-Uri`.
        required: false
        schema:
          type:
          - string
          - 'null'
      - name: X-Real-IP
        in: header
        description: Its address. Or the last of `X-Forwarded-For`.
        required: false
        schema:
          type:
          - string
          - 'null'
      - name: X-Viewer
        in: header
        description: Tells viewers of one address apart. By default `User-Agent`.
        required: false
        schema:
          type:
          - string
          - 'null'
      responses:
        '200':
          description: It passes. A refusal is 403.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /gates/{name}/mediamtx:
    post:
      tags:
      - Gates
      summary: Answer MediaMTX's HTTP authentication, and the commands that follow a reader
      operationId: mediamtx
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MediaMtxCall'
        required: true
      responses:
        '200':
          description: It passes. A refusal is 403.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /gates/{name}/srs:
    post:
      tags:
      - Gates
      summary: Answer SRS's `on_play` and `on_stop`
      operationId: srs
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/SrsCall'
        required: true
      responses:
        '200':
          description: It passes. A refusal is 403.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SrsReply'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /gates/{name}/play/{path}:
    get:
      tags:
      - Gates
      summary: Book a viewer on the emptiest edge that admits it, and send it there with a session
      operationId: play
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: path
        in: path
        description: The playlist's path on an edge. It may have slashes.
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      - name: X-Real-IP
        in: header
        description: The viewer's address. Or the last of `X-Forwarded-For`.
        required: false
        schema:
          type:
          - string
          - 'null'
      responses:
        '307':
          description: It is booked, and plays at `Location`. A refusal is 403.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /gates/{name}/viewers:
    post:
      tags:
      - Gates
      summary: Renew and release many viewers at once, as `overbrim watch` does from a server's list
      operationId: viewers
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: secret
        in: query
        description: The gate's secret. It may also be the bearer token.
        required: false
        schema:
          type: string
      - name: server
        in: query
        description: A name for the media server, where several nginx-rtmp servers share the gate.
        required: false
        schema:
          type: string
      - name: edge
        in: query
        description: The edge that calls, where the gate has edges.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Roll'
        required: true
      responses:
        '204':
          description: They are noted.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admit
      - {}
  /ladders:
    get:
      tags:
      - Gates
      summary: List the ladders
      operationId: list_ladders
      responses:
        '200':
          description: The ladders.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LadderList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /ladders/{name}:
    get:
      tags:
      - Gates
      summary: Get a ladder
      operationId: get_ladder
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The ladder.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Ladder'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    put:
      tags:
      - Gates
      summary: Create a ladder from stored traces, or change it
      operationId: put_ladder
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/LadderRequest'
        required: true
      responses:
        '200':
          description: It is changed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Ladder'
        '201':
          description: It is new.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Ladder'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
    delete:
      tags:
      - Gates
      summary: Delete a ladder that no gate names and no viewer holds. Its traces stay
      operationId: delete_ladder
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: It is deleted.
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /ladders/{name}/folder:
    put:
      tags:
      - Gates
      summary: Store each rendition of a master playlist or a manifest as a trace, with its audio, and their ladder
      operationId: put_folder
      parameters:
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: unit
        in: query
        description: 'The unit of the sizes: `bit`, `byte`, `kB` and so on, or a rate such as `Mbit/s`.'
        required: false
        schema:
          type: string
      - name: slot
        in: query
        description: The time from one frame to the next, such as `40ms`.
        required: false
        schema:
          type: string
      - name: frame_rate
        in: query
        description: In place of `slot`, such as `25` or `30000/1001`.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: The file's format.
        required: false
        schema:
          type: string
          enum:
          - table
          - ffprobe
          - pcap
          - pcapng
          - prometheus
          - iperf3
          - json_array
          - json_table
          - xlsx
          - mp4
          - matroska
          - mpeg_ts
          - hls
          - dash
      - name: kind
        in: query
        description: Whether a table's rows are frames or packets.
        required: false
        schema:
          type: string
          enum:
          - frames
          - packets
      - name: column
        in: query
        description: 'The column of sizes: its number from 1, or its name.'
        required: false
        schema:
          type: string
      - name: time_column
        in: query
        description: The column of times, or `none`.
        required: false
        schema:
          type: string
      - name: time_unit
        in: query
        description: 'The unit of the times: `s`, `ms`, `us`, `ns`, or `d` for serial dates.'
        required: false
        schema:
          type: string
      - name: times
        in: query
        description: Whether times are stamps or gaps.
        required: false
        schema:
          type: string
          enum:
          - stamps
          - gaps
          - gaps_to_next
      - name: values
        in: query
        description: Whether values are sizes, rates, or readings of a counter.
        required: false
        schema:
          type: string
          enum:
          - sizes
          - rates
          - counter
      - name: delimiter
        in: query
        description: What separates a table's columns.
        required: false
        schema:
          type: string
          enum:
          - comma
          - semicolon
          - tab
          - pipe
          - space
          - none
      - name: decimal
        in: query
        description: The decimal mark. The other one separates thousands.
        required: false
        schema:
          type: string
          enum:
          - point
          - comma
      - name: date_order
        in: query
        description: How to read a date such as 01/02/2024.
        required: false
        schema:
          type: string
          enum:
          - day_first
          - month_first
      - name: encoding
        in: query
        description: The text's encoding, such as `shift_jis`.
        required: false
        schema:
          type: string
      - name: missing
        in: query
        description: What stands for a missing step in a series of rates.
        required: false
        schema:
          type: string
          enum:
          - fill
          - skip
          - zero
          - refuse
      - name: series
        in: query
        description: 'One of several series, directions or interfaces: its number from 1, a part of its labels, or `sum`.'
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'The sheet of a workbook: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: stream
        in: query
        description: The stream of a film to keep, by its index from 0, as ffprobe gives it.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      - name: audio
        in: query
        description: Whether a film's audio is counted with its video.
        required: false
        schema:
          type: boolean
      - name: address
        in: query
        description: Keep only the packets of this IP address.
        required: false
        schema:
          type: string
      - name: port
        in: query
        description: Keep only the packets of this TCP, UDP or SCTP port.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 65535
          minimum: 0
      - name: direction
        in: query
        description: Which end of a packet `address` and `port` must match.
        required: false
        schema:
          type: string
          enum:
          - either
          - from
          - to
      - name: holds
        in: query
        description: |-
          Which bytes the file holds already, so that a transport adds none of them again. With `multiplex`, all of an
          MPEG-TS file is counted, null packets too.
        required: false
        schema:
          type: string
          description: Which bytes a trace has already.
          enum:
          - film
          - segments
          - multiplex
          - capture
          - counter
      - name: transport
        in: query
        description: How the frames travel. It adds the bytes of their container, their protocol and Ethernet.
        required: false
        schema:
          type: string
          description: How frames travel. Each adds the bytes of its container, its protocol and Ethernet that the trace lacks.
          enum:
          - rtp
          - ts_udp
          - ts_rtp
          - srt
          - rtmp
          - hls_ts
          - hls_fmp4
          - none
      - name: overhead
        in: query
        description: A further share of the bytes, such as `0.1`, for repair packets, resending or a tunnel.
        required: false
        schema:
          type: number
          format: double
      - name: line_rate
        in: query
        description: The rate at which each frame is sent, such as `1Gbit/s`, or `at_once` or `paced`.
        required: false
        schema:
          type: string
      - name: spread
        in: query
        description: The time within which the streams start, such as `10min`, `0` for a live channel, or `independent`.
        required: false
        schema:
          type: string
      - name: sample
        in: query
        description: Whether the trace is a sample of the traffic, and not all of it.
        required: false
        schema:
          type: boolean
      - name: channel
        in: query
        description: The live channel of which it is a rendition, or `none`.
        required: false
        schema:
          type: string
      - name: key_clock
        in: query
        description: The time between key frames that encoders put on one clock, such as `2s`, or `none`.
        required: false
        schema:
          type: string
      - name: replace
        in: query
        description: Replace what has these names.
        required: false
        schema:
          type: boolean
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Listing'
        required: true
      responses:
        '200':
          description: They are stored.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredLadder'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - admin
      - {}
  /report:
    post:
      tags:
      - Planning
      summary: Lay out a plan as one page to send on or print. It computes nothing
      operationId: report
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Report'
        required: true
      responses:
        '200':
          description: The page.
          content:
            text/html:
              schema:
                type: string
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /jobs:
    get:
      tags:
      - Jobs
      summary: List the newest jobs, without their results
      operationId: list_jobs
      parameters:
      - name: limit
        in: query
        description: 100 by default.
        required: false
        schema:
          type: integer
          format: int64
          maximum: 1000
          minimum: 1
      responses:
        '200':
          description: The jobs.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobList'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /jobs/{id}:
    get:
      tags:
      - Jobs
      summary: Get a job's progress, and its result once it has one
      operationId: get_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: format
        in: query
        description: '`json`, or `csv` for a curve. `Accept: text/csv` does the same.'
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The job.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
            text/csv:
              schema:
                type: string
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
    delete:
      tags:
      - Jobs
      summary: Cancel a job
      operationId: cancel_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The job. One that had ended is unchanged.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /healthz:
    get:
      tags:
      - Operation
      summary: Is the process alive?
      operationId: healthz
      responses:
        '200':
          description: It is.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /readyz:
    get:
      tags:
      - Operation
      summary: Does its database answer?
      operationId: readyz
      responses:
        '200':
          description: It does.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /rights:
    get:
      tags:
      - Operation
      summary: What may this caller do?
      operationId: rights
      responses:
        '200':
          description: Its token's scope.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Rights'
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /metrics:
    get:
      tags:
      - Operation
      summary: Get the metrics for Prometheus
      operationId: metrics
      responses:
        '200':
          description: The metrics.
          content:
            application/openmetrics-text:
              schema:
                type: string
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - token:
        - read
      - {}
  /openapi.yaml:
    get:
      tags:
      - Operation
      summary: Get this document
      operationId: openapi
      responses:
        '200':
          description: The document.
          content:
            application/yaml: {}
        default:
          description: A problem document. With 503 comes `Retry-After`.
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
components:
  schemas:
    Activity:
      type: object
      description: The counts of calls are those of about the last hour.
      required:
      - viewers
      - places
      - admitted
      - refused
      - no_trace
      - too_many_unused
      - held_down
      properties:
        viewers:
          type: integer
          format: int64
          description: How many have a place now, and where.
        places:
          type: array
          items:
            $ref: '#/components/schemas/Whereabouts'
        admitted:
          type: integer
          format: int64
        refused:
          type: integer
          format: int64
          description: For lack of room.
        no_trace:
          type: integer
          format: int64
          description: For a stream that has no trace. They pass uncounted if every link is in shadow mode.
        too_many_unused:
          type: integer
          format: int64
          description: Of a client that held `most_unused` places already.
        held_down:
          type: integer
          format: int64
          description: For a higher rendition that did not fit.
    Admission:
      type: object
      required:
      - decision
      - link
      - evidence
      - verdicts
      properties:
        id:
          type:
          - string
          - 'null'
          description: The reservation's, if one was made.
        decision:
          $ref: '#/components/schemas/Decision'
        shadow_decision:
          oneOf:
          - $ref: '#/components/schemas/Decision'
            description: What the decision would have been, had the links in shadow mode enforced. Given where it differs.
          - type: 'null'
        link:
          type: string
          description: The link that refused, or else the one nearest to its target, and its evidence.
        evidence:
          $ref: '#/components/schemas/Estimate'
        links:
          type: array
          items:
            type: string
          description: The links that it took. Empty for a refusal.
        verdicts:
          type: array
          items:
            $ref: '#/components/schemas/Verdict'
          description: Every link that was checked. A refusal ends the checking.
        expires_at:
          type:
          - number
          - 'null'
          format: double
          description: In seconds since 1970.
    Alert:
      type: object
      required:
      - cause
      - message
      properties:
        cause:
          $ref: '#/components/schemas/Cause'
        message:
          type: string
    Alignment:
      type: string
      description: How the sources' frames line up.
      enum:
      - slotted
      - free
    All:
      type: string
      enum:
      - all
    Amount:
      oneOf:
      - type: number
        format: double
      - type: string
      description: 'A value of the swept quantity: a number in its base unit, or text with a unit.'
    AudioTrack:
      type: object
      description: The audio that was added to a film's frames. It travels in packets of its own.
      required:
      - rate
      - frame_rate
      properties:
        rate:
          type: number
          format: double
          description: In bit/s.
        frame_rate:
          type: number
          format: double
          description: Its frames a second.
    Axis:
      type: string
      description: The quantity that varies. Under the metric `delay`, `buffer` is the delay, in seconds.
      enum:
      - capacity
      - buffer
      - count
    BandwidthRequest:
      type: object
      description: Give `trace`, or `sources`. With `capacity` and `buffer`, the reply has the link's operating point.
      properties:
        trace:
          type:
          - string
          - 'null'
        count:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: The streams of `trace`. 1 by default.
          - type: 'null'
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          description: 'A packet trace with no `slot` is not binned: its windows are exact.'
        time_scales:
          type: array
          items:
            $ref: '#/components/schemas/Seconds'
        space_scales:
          type: array
          items:
            type: number
            format: double
          description: Per bit.
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
          - type: 'null'
      additionalProperties: false
      examples:
      - trace: synthetic-movie
        count: 40
        capacity: 105 Mbit/s
        buffer: 50 ms
    Bits:
      type:
      - number
      - string
      description: 'a size: a number of bits, or text such as "9 Mbit" or "64 KiB"'
    Buffer:
      type:
      - number
      - string
      description: a size such as "9 Mbit", or a time at the link's capacity such as "40 ms"
    Call:
      type: object
      description: What was reserved. It is stored in this form.
      required:
      - links
      - sources
      properties:
        links:
          type: array
          items:
            type: string
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Streams'
        ttl:
          type:
          - number
          - 'null'
          format: double
          description: The seconds that were first asked for.
        label:
          type:
          - string
          - 'null'
    Cause:
      type: string
      description: The likely cause of a gap.
      enum:
      - no_transport
      - uncounted_viewers
      - other_traffic
    CellClass:
      type: object
      required:
      - sources
      - load
      properties:
        sources:
          type: integer
          format: int32
          maximum: 1000000
          minimum: 1
        load:
          type: number
          format: double
          description: Of all the sources together, as a share of what all the ports can send.
        burst:
          type:
          - number
          - 'null'
          format: double
          description: The mean cells in a burst of a Markov ON-OFF source. Without it, sources are Bernoulli.
        priority:
          type:
          - integer
          - 'null'
          format: int32
          description: A higher priority is always served first. 0 by default.
        weight:
          type:
          - number
          - 'null'
          format: double
          description: The share in a round robin among the classes of one priority. Classes with none share one queue.
        tagged:
          type:
          - boolean
          - 'null'
          description: |-
            The class whose delay is measured, and which goes through every stage with its priority and weight.
            By default the first one of the first stage.
      additionalProperties: false
    CellDelay:
      type: object
      required:
      - points
      - occupancy
      - measure
      - method
      - stopped
      - samples
      - seed
      - diagnostics
      - warnings
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/TailPoint'
          description: P(measure > threshold), in rising order. Delays are over the tagged cells that are not lost.
        occupancy:
          type: array
          items:
            type: array
            items:
              $ref: '#/components/schemas/TailPoint'
          description: For each stage, P(cells > threshold) after a slot's arrivals, as far as the run reached.
        measure:
          $ref: '#/components/schemas/Measure'
        method:
          $ref: '#/components/schemas/CellMethod'
        stopped:
          $ref: '#/components/schemas/Stopped'
        samples:
          type: integer
          format: int64
          description: Independent replications.
          minimum: 0
        seed:
          type: integer
          format: int64
          minimum: 0
        diagnostics:
          $ref: '#/components/schemas/CellDiagnostics'
        warnings:
          type: array
          items:
            type: string
    CellDelayRequest:
      type: object
      required:
      - stages
      - thresholds
      properties:
        stages:
          type: array
          items:
            $ref: '#/components/schemas/Stage'
          maxItems: 32
          minItems: 1
        thresholds:
          type: array
          items:
            type: number
            format: double
          description: In slots, or in cells for the occupancy.
          maxItems: 1000
          minItems: 1
        measure:
          oneOf:
          - $ref: '#/components/schemas/Measure'
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/CellMethod'
          - type: 'null'
        indicator:
          oneOf:
          - $ref: '#/components/schemas/Indicator'
          - type: 'null'
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - stages:
        - places: 64
          classes:
          - sources: 24
            load: 0.15
            burst: 3
        thresholds:
        - 10
        - 20
        - 40
        - 60
    CellDiagnostics:
      type: object
      required:
      - loads
      - slots
      - indicator
      - oversampling
      properties:
        loads:
          type: array
          items:
            type: number
            format: double
          description: By stage.
        slots:
          type: integer
          format: int64
          description: Simulated over all trajectories and pilot runs.
          minimum: 0
        indicator:
          $ref: '#/components/schemas/Indicator'
        oversampling:
          type: array
          items:
            type: number
            format: double
          description: The factor of each subset. Their number bounds the live copies.
    CellMethod:
      type: string
      enum:
      - auto
      - splitting
      - direct
    Channel:
      type: string
      description: |-
        Sources with the same name here are renditions of one live channel, and share its phase. With `none`, a source
        follows no channel.
    Code:
      type: string
      description: What went wrong, for programs. A code never changes its meaning.
      enum:
      - malformed_request
      - invalid_request
      - invalid_trace
      - unreachable_target
      - too_large
      - unauthorized
      - forbidden
      - not_found
      - method_not_allowed
      - slow_body
      - conflict
      - in_use
      - precondition_failed
      - key_reused
      - refused
      - overloaded
      - deadline_exceeded
      - database_unavailable
      - storage_full
      - internal
    Curve:
      type: object
      required:
      - sweep
      - metric
      - points
      - stopped
      - seed
      - warnings
      properties:
        sweep:
          $ref: '#/components/schemas/Axis'
        metric:
          $ref: '#/components/schemas/Metric'
        points:
          type: array
          items:
            $ref: '#/components/schemas/CurvePoint'
        stopped:
          $ref: '#/components/schemas/Stopped'
        seed:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    CurvePoint:
      type: object
      required:
      - value
      - estimate
      - interval
      - upper_bound
      - proved
      - stopped
      properties:
        value:
          type: number
          format: double
        estimate:
          type:
          - number
          - 'null'
          format: double
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
        proved:
          type: boolean
          description: Whether `upper_bound` is a theorem's, and not the end of an interval.
        meets_target:
          type:
          - boolean
          - 'null'
          description: 'Given with a `target`: whether `upper_bound` is within it, or for a `sample` the bound with its margin.'
        stopped:
          $ref: '#/components/schemas/Stopped'
    CurveRequest:
      type: object
      description: The field that is swept may be left out. Without `values`, `from` or `to`, the range is chosen for you.
      required:
      - sources
      - sweep
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          maxItems: 1000
          minItems: 1
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: In place of `buffer`, under the metric `delay`.
          - type: 'null'
        metric:
          oneOf:
          - $ref: '#/components/schemas/Metric'
            description: '`overflow` by default.'
          - type: 'null'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default `slotted` if all sources have one slot length, and else `free`.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/Method'
          - type: 'null'
        worst_source:
          type:
          - boolean
          - 'null'
          description: Under `loss`, measure the source whose own loss is highest, as admission does.
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: |-
              All the streams leave one server by a port of this rate, and then reach the link.
              Under `delay`, the wait at the port counts too.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A constant rate beside the streams. A buffer given as a time is still taken at the whole capacity.
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Plans and decisions also keep the mean rate, other traffic included, within this share of the capacity.
            By default 0.94 if any stream is over TCP, and else there is no such limit.
          maximum: 1
          exclusiveMinimum: 0
        sweep:
          $ref: '#/components/schemas/Axis'
        vary:
          oneOf:
          - $ref: '#/components/schemas/Varied'
            description: The index of the source whose count is swept, or `all`. 0 by default.
          - type: 'null'
        values:
          type: array
          items:
            $ref: '#/components/schemas/Amount'
          maxItems: 500
        from:
          oneOf:
          - $ref: '#/components/schemas/Amount'
          - type: 'null'
        to:
          oneOf:
          - $ref: '#/components/schemas/Amount'
          - type: 'null'
        points:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: 15 by default.
          - type: 'null'
        bounds_only:
          type:
          - boolean
          - 'null'
          description: Give only the bounds that need no samples.
        target:
          type:
          - number
          - 'null'
          format: double
          description: Each point then says whether it meets this.
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
          count: 40
        buffer: 50 ms
        sweep: capacity
    Decimal:
      type: string
      enum:
      - point
      - comma
    Decision:
      type: string
      description: Which side of the target the guaranteed bounds put the answer on.
      enum:
      - admit
      - reject
      - undecided
    DecisionList:
      type: object
      required:
      - decisions
      properties:
        decisions:
          type: array
          items:
            $ref: '#/components/schemas/LoggedDecision'
        next:
          type:
          - string
          - 'null'
          description: The cursor of the next page, if there may be one.
    Delimiter:
      type: string
      enum:
      - comma
      - semicolon
      - tab
      - pipe
      - space
      - none
    Diagnostics:
      type: object
      required:
      - load
      - cached
      properties:
        load:
          type: number
          format: double
          description: The mean rate on the wire, other traffic included, over the capacity.
        trace_rate:
          type:
          - number
          - 'null'
          format: double
          description: The streams' mean rate in bit/s, as their traces hold it. Null in what an earlier release has logged.
        wire_rate:
          type:
          - number
          - 'null'
          format: double
          description: The same with the bytes that `transport` and `overhead` add.
        other_traffic:
          type: number
          format: double
          description: In bit/s.
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: The limit on `load` that a decision or a plan keeps, if there is one.
        time_scale:
          type:
          - number
          - 'null'
          format: double
          description: The likeliest length of the busy period before an overflow, in seconds.
        twist:
          type:
          - number
          - 'null'
          format: double
          description: The exponential twist at that time scale, per bit.
        chernoff_bound:
          type:
          - number
          - 'null'
          format: double
          description: A bound on the metric that needed no sampling.
        hit_rate:
          type:
          - number
          - 'null'
          format: double
          description: The share of the samples that showed the event.
        effective_sample_size:
          type:
          - number
          - 'null'
          format: double
        speed_up:
          type:
          - number
          - 'null'
          format: double
          description: The moments that direct simulation would have to sample for this precision, over `samples`.
        efficiency:
          type:
          - number
          - 'null'
          format: double
          description: The estimate's variance times the processor seconds spent on sampling (Heegaard). Lower is better.
        cached:
          type: boolean
          description: Whether every table was found in the cache.
        bounds_only:
          type: boolean
          description: Whether only the bound was sought, as with `bounds_only` or on a large link.
    Edge:
      type: object
      description: One of several servers that have the same streams.
      required:
      - name
      - url
      - links
      properties:
        name:
          type: string
        url:
          type: string
          description: Where viewers reach it, such as `https://a.example`.
        links:
          type: array
          items:
            type: string
          description: The links that its viewers cross.
          maxItems: 64
          minItems: 1
        draining:
          type: boolean
          description: It keeps its viewers, and gets no new ones.
      additionalProperties: false
    EdgeChange:
      type: object
      required:
      - draining
      properties:
        draining:
          type: boolean
          description: An edge that is draining keeps its viewers, and gets no new ones.
      additionalProperties: false
      examples:
      - draining: true
    EffectiveBandwidth:
      type: object
      required:
      - approximation
      - time_scales
      - space_scales
      - surface
      - mean_rate
      - peak_rates
      - operating_point
      - warnings
      properties:
        approximation:
          type: string
        time_scales:
          type: array
          items:
            type: number
            format: double
          description: In seconds.
        space_scales:
          type: array
          items:
            type: number
            format: double
          description: Per bit.
        surface:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: 'In bit/s, for all the sources together: a row for each time scale, a column for each space scale.'
        mean_rate:
          type: number
          format: double
        peak_rates:
          type: array
          items:
            type: number
            format: double
          description: The highest rate over each time scale.
        operating_point:
          oneOf:
          - $ref: '#/components/schemas/OperatingPoint'
            description: Null without a link, or on one that is overloaded or cannot overflow.
          - type: 'null'
        warnings:
          type: array
          items:
            type: string
    Estimate:
      type: object
      required:
      - estimate
      - interval
      - upper_bound
      - lower_bound
      - stopped
      - metric
      - alignment
      - method
      - samples
      - seed
      - diagnostics
      - warnings
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: Null where the bounds decided before any estimate was made, or the deadline came before any sample.
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
          description: The risk is at most this, at `confidence`.
        proved:
          type: boolean
          description: |-
            True if `upper_bound` is a theorem's: a bound with no samples, or a confidence sequence. False if it is the upper end
            of a one-sided interval.
        lower_bound:
          type: number
          format: double
          description: The risk is at least this, at `confidence`.
        decision:
          oneOf:
          - $ref: '#/components/schemas/Decision'
            description: Given with a `target`.
          - type: 'null'
        margin:
          oneOf:
          - $ref: '#/components/schemas/WithMargin'
            description: Given with a `target`, if a source is a `sample`. The other figures stay as traced.
          - type: 'null'
        stopped:
          $ref: '#/components/schemas/Stopped'
        metric:
          $ref: '#/components/schemas/Metric'
        alignment:
          $ref: '#/components/schemas/Alignment'
        method:
          $ref: '#/components/schemas/Method'
          description: The method that ran.
        samples:
          type: integer
          format: int64
          description: Independent draws of all the sources' phases.
          minimum: 0
        seed:
          type: integer
          format: int64
          minimum: 0
        diagnostics:
          $ref: '#/components/schemas/Diagnostics'
        warnings:
          type: array
          items:
            type: string
    EstimateRequest:
      type: object
      description: '`capacity` is required, and so is `buffer` or `delay`.'
      required:
      - sources
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          maxItems: 1000
          minItems: 1
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: In place of `buffer`, under the metric `delay`.
          - type: 'null'
        metric:
          oneOf:
          - $ref: '#/components/schemas/Metric'
            description: '`overflow` by default.'
          - type: 'null'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default `slotted` if all sources have one slot length, and else `free`.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/Method'
          - type: 'null'
        worst_source:
          type:
          - boolean
          - 'null'
          description: Under `loss`, measure the source whose own loss is highest, as admission does.
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: |-
              All the streams leave one server by a port of this rate, and then reach the link.
              Under `delay`, the wait at the port counts too.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A constant rate beside the streams. A buffer given as a time is still taken at the whole capacity.
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Plans and decisions also keep the mean rate, other traffic included, within this share of the capacity.
            By default 0.94 if any stream is over TCP, and else there is no such limit.
          maximum: 1
          exclusiveMinimum: 0
        target:
          type:
          - number
          - 'null'
          format: double
          description: Stop as soon as the answer is known to be on one side of this probability.
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        bounds_only:
          type:
          - boolean
          - 'null'
          description: Draw no samples, and give only the bound that costs the same at any count. A link admits by it where it is close to the risk.
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
          count: 40
        capacity: 105 Mbit/s
        buffer: 50 ms
    Figure:
      type: object
      required:
      - estimate
      - interval
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
        interval:
          $ref: '#/components/schemas/Interval'
    FlowLoss:
      allOf:
      - $ref: '#/components/schemas/Loss'
      - type: object
        required:
        - name
        properties:
          name:
            type: string
    Format:
      type: string
      enum:
      - table
      - ffprobe
      - pcap
      - pcapng
      - prometheus
      - iperf3
      - json_array
      - json_table
      - xlsx
      - mp4
      - matroska
      - mpeg_ts
      - hls
      - dash
    FrameRate:
      type:
      - number
      - string
      description: a frame rate such as 25 or "30000/1001"
    Gate:
      allOf:
      - $ref: '#/components/schemas/GateSettings'
      - type: object
        required:
        - name
        - has_secret
        properties:
          name:
            type: string
          has_secret:
            type: boolean
    GateList:
      type: object
      required:
      - gates
      properties:
        gates:
          type: array
          items:
            $ref: '#/components/schemas/GateStatus'
    GateRequest:
      type: object
      properties:
        links:
          type: array
          items:
            type: string
          description: A viewer is admitted on all of these links, or on none. With `edges` they are optional, and every edge shares them.
          maxItems: 64
        edges:
          type: array
          items:
            $ref: '#/components/schemas/Edge'
          description: The servers among which `play` chooses.
          maxItems: 256
        streams:
          type: array
          items:
            $ref: '#/components/schemas/RuleRequest'
          description: The first that matches wins. Without one, the ladder or the trace that has the stream's name is used.
          maxItems: 1000
        ttl:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: A viewer is released after this long a silence. 90 s by default, and 1 s at least.
          - type: 'null'
        most_unused:
          type:
          - integer
          - 'null'
          format: int32
          description: How many places one client may hold that it has not played yet. 10 by default.
          minimum: 0
        secret:
          type:
          - string
          - 'null'
          description: It opens the routes that this gate's servers call, and nothing else. Left out, it stays as it is, and null removes it.
          maxLength: 200
          minLength: 16
      additionalProperties: false
      examples:
      - links:
        - uplink
        streams:
        - match: live/*
          trace: synthetic-movie
        ttl: 90 s
    GateSettings:
      type: object
      description: It is stored in this form.
      required:
      - links
      - streams
      - ttl
      properties:
        links:
          type: array
          items:
            type: string
        edges:
          type: array
          items:
            $ref: '#/components/schemas/Edge'
        streams:
          type: array
          items:
            $ref: '#/components/schemas/Rule'
        ttl:
          type: number
          format: double
          description: In seconds.
        most_unused:
          type: integer
          format: int32
          minimum: 0
    GateStatus:
      allOf:
      - $ref: '#/components/schemas/Gate'
      - type: object
        required:
        - activity
        properties:
          activity:
            $ref: '#/components/schemas/Activity'
    Headroom:
      type: object
      required:
      - capacity
      - streams
      properties:
        capacity:
          type: number
          format: double
          description: The bit/s beyond what the present mix needs. Negative when the link is over its target.
        streams:
          type: array
          items:
            $ref: '#/components/schemas/Streams'
          description: How many more streams of one trace would fit, for the four most used.
    Health:
      type: object
      required:
      - status
      - version
      properties:
        status:
          type: string
        version:
          type: string
    HistoryStep:
      type: object
      description: Five minutes of one link.
      required:
      - time
      - admitted
      - refused
      - stalls
      properties:
        time:
          type: number
          format: double
          description: Its start, in seconds since 1970.
        load:
          type:
          - number
          - 'null'
          format: double
          description: The highest that were seen. Null if none was found.
        streams:
          type:
          - integer
          - 'null'
          format: int64
        admitted:
          type: integer
          format: int64
          description: The link's verdicts. In shadow mode, `refused` counts what it would have refused.
        refused:
          type: integer
          format: int64
        stalls:
          type: integer
          format: int64
          description: What players have reported by CMCD.
        measured_load:
          type:
          - number
          - 'null'
          format: double
          description: The mean of what was measured, over the capacity. This and the rest are null if nothing was.
        dropped_bits:
          type:
          - number
          - 'null'
          format: double
          description: The sum of those that the measurements counted.
        unexplained:
          type:
          - number
          - 'null'
          format: double
          description: The highest, in bit/s.
    Holds:
      type: string
      description: Which bytes a trace has already.
      enum:
      - film
      - segments
      - multiplex
      - capture
      - counter
    Indicator:
      type: string
      description: What decides when a trajectory splits.
      enum:
      - work_ahead
      - labelled
    Inspection:
      allOf:
      - $ref: '#/components/schemas/Trace'
      - type: object
        required:
        - series
        properties:
          series:
            $ref: '#/components/schemas/Series'
    Interval:
      type: object
      description: A two-sided confidence interval.
      required:
      - low
      - high
      - confidence
      properties:
        low:
          type: number
          format: double
        high:
          type: number
          format: double
        confidence:
          type: number
          format: double
    Job:
      type: object
      required:
      - id
      - route
      - status
      - progress
      - created_at
      properties:
        id:
          type: string
        route:
          type: string
          description: The route that it was sent to.
        status:
          $ref: '#/components/schemas/JobStatus'
        progress:
          type: number
          format: double
          description: From 0 to 1.
        created_at:
          type: number
          format: double
          description: In seconds since 1970.
        expires_at:
          type:
          - number
          - 'null'
          format: double
          description: When a job that has ended will be forgotten.
        result:
          type:
          - object
          - 'null'
          description: The route's own reply.
        error:
          oneOf:
          - $ref: '#/components/schemas/Problem'
          - type: 'null'
    JobList:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Job'
    JobStatus:
      type: string
      enum:
      - queued
      - running
      - succeeded
      - failed
      - cancelled
    KeyClock:
      type:
      - number
      - string
      description: The time between key frames, such as "2 s", of encoders that put them on one clock. All such clocks follow one time of day, so their key frames come together. The trace is turned to start on a key frame. With `none`, there is no such clock.
    Ladder:
      type: object
      description: It is stored in this form.
      required:
      - name
      - renditions
      properties:
        name:
          type: string
        renditions:
          type: array
          items:
            $ref: '#/components/schemas/Rendition'
    LadderList:
      type: object
      required:
      - ladders
      properties:
        ladders:
          type: array
          items:
            $ref: '#/components/schemas/Ladder'
    LadderRequest:
      type: object
      required:
      - renditions
      properties:
        renditions:
          type: array
          items:
            $ref: '#/components/schemas/Rendition'
          maxItems: 64
          minItems: 1
      additionalProperties: false
      examples:
      - renditions:
        - name: low
          trace: synthetic-call
        - name: high
          trace: synthetic-movie
    LineRate:
      type:
      - number
      - string
      description: Each frame is sent at this rate from the start of its slot, such as "1 Gbit/s". With `at_once`, it is handed over whole. With `paced`, it is spread over the slot.
    Link:
      type: object
      required:
      - name
      - capacity
      - buffer
      - delay
      - target
      - metric
      - confidence
      - mode
      - bounds_only
      properties:
        name:
          type: string
        capacity:
          type: number
          format: double
          description: In bit/s.
        buffer:
          type: number
          format: double
          description: In bits, however it was given.
        delay:
          type: number
          format: double
          description: The buffer in seconds at the capacity.
        target:
          type: number
          format: double
        metric:
          $ref: '#/components/schemas/Metric'
        confidence:
          type: number
          format: double
        mode:
          $ref: '#/components/schemas/Mode'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
          - type: 'null'
        port_rate:
          type:
          - number
          - 'null'
          format: double
          description: In bit/s.
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: As it was given.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/OtherTraffic'
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
        bounds_only:
          type: boolean
    LinkChange:
      type: object
      description: A field that is left out stays as it is. Null gives an optional one its default.
      properties:
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: It takes the place of a `delay`, and a `delay` of it.
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
          - type: 'null'
        target:
          type:
          - number
          - 'null'
          format: double
        metric:
          oneOf:
          - $ref: '#/components/schemas/Metric'
          - type: 'null'
        confidence:
          type:
          - number
          - 'null'
          format: double
        mode:
          oneOf:
          - $ref: '#/components/schemas/Mode'
          - type: 'null'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
          - type: 'null'
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/OtherTraffic'
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
        bounds_only:
          type:
          - boolean
          - 'null'
      additionalProperties: false
      examples:
      - capacity: 200 Mbit/s
    LinkHistory:
      type: object
      required:
      - history
      properties:
        history:
          type: array
          items:
            $ref: '#/components/schemas/HistoryStep'
    LinkList:
      type: object
      required:
      - links
      properties:
        links:
          type: array
          items:
            $ref: '#/components/schemas/LinkSummary'
    LinkLoss:
      allOf:
      - $ref: '#/components/schemas/Estimate'
      - type: object
        required:
        - name
        properties:
          name:
            type: string
    LinkRisk:
      type: object
      required:
      - upper_bound
      - proved
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: To about 10%. Null where samples could not find it in a moment.
        upper_bound:
          type: number
          format: double
        proved:
          type: boolean
          description: Whether `upper_bound` is a theorem's, and not the end of an interval.
    LinkSettings:
      type: object
      description: It is stored in this form.
      required:
      - capacity
      - target
      properties:
        capacity:
          $ref: '#/components/schemas/Rate'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: In place of `buffer`, under the metric `delay`.
          - type: 'null'
        target:
          type: number
          format: double
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        metric:
          $ref: '#/components/schemas/Metric'
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        mode:
          $ref: '#/components/schemas/Mode'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default `slotted` while all streams have one slot length, and else `free`.
          - type: 'null'
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: Its streams leave one server by a port of this rate, and then reach the link.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/OtherTraffic'
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: |-
            It also keeps the mean rate, other traffic included, within this share of the capacity. By default 0.94 while any
            stream is over TCP.
          maximum: 1
          exclusiveMinimum: 0
        bounds_only:
          type: boolean
          description: It admits only what a bound with no samples proves, which may be far fewer.
      additionalProperties: false
      examples:
      - capacity: 100 Mbit/s
        buffer: 50 ms
        target: 1e-6
    LinkState:
      type: object
      required:
      - warnings
      properties:
        load:
          type:
          - number
          - 'null'
          format: double
          description: The mean rate over the capacity. This and the rest are null until they are found, and a warning says why.
        fullness:
          type:
          - number
          - 'null'
          format: double
          description: Its streams, over about the most that it would admit in the same proportions. Above 1 when it is over its target.
        risk:
          oneOf:
          - $ref: '#/components/schemas/LinkRisk'
          - type: 'null'
        over_target:
          type:
          - boolean
          - 'null'
          description: Whether the present mix would be refused.
        other_traffic_allowed:
          type:
          - number
          - 'null'
          format: double
          description: The bit/s that other traffic may use in all. Found only for a link that is measured or has `other_traffic`.
        checked_at:
          type:
          - number
          - 'null'
          format: double
          description: When these were found, in seconds since 1970.
        warnings:
          type: array
          items:
            type: string
    LinkStatus:
      allOf:
      - $ref: '#/components/schemas/Link'
      - $ref: '#/components/schemas/Survey'
      - type: object
        required:
        - sources
        properties:
          sources:
            type: array
            items:
              $ref: '#/components/schemas/Streams'
            description: What its reservations hold.
          measured:
            oneOf:
            - $ref: '#/components/schemas/Measured'
              description: Null if no measurement has ever come.
            - type: 'null'
    LinkSummary:
      allOf:
      - $ref: '#/components/schemas/Link'
      - $ref: '#/components/schemas/LinkState'
      - type: object
        required:
        - streams
        - refused
        properties:
          streams:
            type: integer
            format: int64
            description: What its reservations hold now.
          refused:
            type: integer
            format: int64
            description: The calls that it has refused in about the last hour, or in shadow mode would have.
          measured:
            oneOf:
            - $ref: '#/components/schemas/Measured'
              description: Null if no measurement has ever come.
            - type: 'null'
    Listing:
      type: object
      description: A folder, by the paths within it.
      required:
      - playlist
      - texts
      properties:
        playlist:
          type: string
          description: The master playlist or the manifest.
        texts:
          type: object
          description: The text of that, and of each playlist that it names.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        sizes:
          type: object
          description: The bytes of each segment.
          additionalProperties:
            type: integer
            format: int64
            minimum: 0
          propertyNames:
            type: string
      additionalProperties: false
      examples:
      - playlist: film.m3u8
        sizes:
          1.ts: 250000
        texts:
          film.m3u8: |
            #EXTM3U
            #EXTINF:2,
            1.ts
    LoggedDecision:
      allOf:
      - $ref: '#/components/schemas/Verdict'
      - type: object
        required:
        - id
        - time
        - sources
        - replay
        properties:
          id:
            type: integer
            format: int64
          time:
            type: number
            format: double
            description: In seconds since 1970.
          reservation:
            type:
            - string
            - 'null'
            description: Null if the call was refused, here or on another link.
          sources:
            type: array
            items:
              $ref: '#/components/schemas/Streams'
            description: What the call asked for.
          label:
            type:
            - string
            - 'null'
          replay:
            type: object
            description: The body for `POST /estimate` that gives this evidence again.
      description: One link's verdict on one call. It is stored in this form.
    Loss:
      type: object
      required:
      - estimate
      - interval
      - upper_bound
      - proved
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: Null where a link has bounds only, or the simulation could not reach its loss.
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
          description: It allows for whatever the queues before a link can do, so past the first link it can be 1.
        proved:
          type: boolean
          description: False if it rests on a one-sided interval, and not on a theorem alone.
    LossDiagnostics:
      type: object
      required:
      - packets
      properties:
        packets:
          type: integer
          minimum: 0
        load:
          type:
          - number
          - 'null'
          format: double
          description: Null if all packets have one time.
        bit_loss:
          type:
          - number
          - 'null'
          format: double
          description: On a link, the share of the bits that are lost.
        variance:
          type:
          - number
          - 'null'
          format: double
          description: The variance of an estimate from a simulation as long as the trace.
        slot:
          type:
          - number
          - 'null'
          format: double
        pattern_length:
          type:
          - integer
          - 'null'
          minimum: 0
        patterns:
          type:
          - integer
          - 'null'
          minimum: 0
        forgotten_share:
          type:
          - number
          - 'null'
          format: double
          description: The share of the loss whose busy period began before its pattern. Where it is high, so is the bias.
    LossMethod:
      type: string
      enum:
      - auto
      - model_less
      - direct
      - exact
    Measure:
      type: string
      description: What the thresholds apply to.
      enum:
      - delay
      - occupancy
    Measured:
      type: object
      description: The loads and `dropped` are means over the last few seconds. They are null once measurements have stopped.
      required:
      - load
      - booked_load
      - dropped
      - unexplained
      - age
      - alert
      - warnings
      properties:
        load:
          type:
          - number
          - 'null'
          format: double
          description: What the link sent, over its capacity.
        booked_load:
          type:
          - number
          - 'null'
          format: double
          description: What its bookings and a fixed `other_traffic` come to, over its capacity.
        dropped:
          type:
          - number
          - 'null'
          format: double
          description: In bit/s. Null if the measurements count no drops.
        unexplained:
          type: number
          format: double
          description: 'The bit/s beyond the bookings and their own variation: the most of the last half minute that was measured.'
        age:
          type: number
          format: double
          description: The seconds since the last measurement.
        alert:
          oneOf:
          - $ref: '#/components/schemas/Alert'
            description: Given while a gap between measured and booked has lasted for half a minute.
          - type: 'null'
        warnings:
          type: array
          items:
            type: string
    Measurement:
      type: object
      required:
      - seconds
      - bits
      properties:
        seconds:
          type: number
          format: double
          description: The time that was measured, from 0.01 to 3,600.
        bits:
          type: number
          format: double
          description: What the link sent in that time, on the wire.
          minimum: 0
        dropped_bits:
          type:
          - number
          - 'null'
          format: double
          description: What its queue dropped.
          minimum: 0
        other_bits:
          type:
          - number
          - 'null'
          format: double
          description: The part of `bits` that a counter of its own shows to be other traffic.
          minimum: 0
      additionalProperties: false
      examples:
      - seconds: 1
        bits: 81000000.0
        dropped_bits: 0
    MediaMtxCall:
      type: object
      description: What MediaMTX posts, or the commands that follow a reader. Other fields are ignored.
      required:
      - action
      properties:
        action:
          type: string
          description: '`read`, `playback` or `publish`. The commands send `renew` and `unread`.'
        path:
          type:
          - string
          - 'null'
        id:
          type:
          - string
          - 'null'
        ip:
          type:
          - string
          - 'null'
        protocol:
          type:
          - string
          - 'null'
        userAgent:
          type:
          - string
          - 'null'
    Method:
      type: string
      enum:
      - auto
      - mixture
      - shifted_twist
      - load_selection
      - direct
    Metric:
      type: string
      description: What is measured.
      enum:
      - overflow
      - loss
      - delay
    Mode:
      type: string
      enum:
      - enforce
      - shadow
    NetworkFlow:
      type: object
      description: A source, with the fields that it has in `/estimate`, and its route.
      required:
      - route
      properties:
        name:
          type:
          - string
          - 'null'
          description: By default its trace's name, or its number.
        route:
          type: array
          items:
            type: string
          description: The names of its links, in order.
        trace:
          type:
          - string
          - 'null'
          description: A stored trace's name.
        ladder:
          type:
          - string
          - 'null'
          description: A stored ladder's name. Its streams are dealt out among the renditions.
        shares:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: A weight for each of the ladder's renditions, in their order. By default all take the highest.
        frames:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: Frame sizes, which repeat.
        on_off:
          oneOf:
          - $ref: '#/components/schemas/OnOff'
          - type: 'null'
        leaky_bucket:
          oneOf:
          - $ref: '#/components/schemas/OnOff'
          - type: 'null'
        count:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: 1 by default.
          - type: 'null'
        slot:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The length of a frame. A packet trace is binned at it, by default 10 ms, and a frame trace is merged to it.
          - type: 'null'
        frame_rate:
          oneOf:
          - $ref: '#/components/schemas/FrameRate'
            description: In place of `slot`.
          - type: 'null'
        unit:
          type:
          - string
          - 'null'
          description: The unit of `frames`. `bit` by default.
        line_rate:
          oneOf:
          - $ref: '#/components/schemas/LineRate'
          - type: 'null'
        spread:
          oneOf:
          - $ref: '#/components/schemas/StartSpread'
          - type: 'null'
        sample:
          type:
          - boolean
          - 'null'
          description: Whether the trace is a sample of the traffic. Plans and decisions then include a margin.
        channel:
          oneOf:
          - $ref: '#/components/schemas/Channel'
          - type: 'null'
        key_clock:
          oneOf:
          - $ref: '#/components/schemas/KeyClock'
          - type: 'null'
        transport:
          oneOf:
          - $ref: '#/components/schemas/Transport'
            description: With any but `none`, `line_rate` is `at_once` unless it is given.
          - type: 'null'
        overhead:
          oneOf:
          - $ref: '#/components/schemas/Overhead'
          - type: 'null'
      additionalProperties: false
    NetworkLink:
      type: object
      required:
      - name
      - capacity
      - buffer
      properties:
        name:
          type: string
        capacity:
          $ref: '#/components/schemas/Rate'
        buffer:
          $ref: '#/components/schemas/Buffer'
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: The flows reach it through a port of this rate.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. What does not fit there is lost too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A constant rate beside the flows.
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: A load above this draws a warning.
      additionalProperties: false
    NetworkLoss:
      allOf:
      - $ref: '#/components/schemas/Loss'
        description: The share of all traffic that is lost.
      - type: object
        required:
        - bottleneck
        - links
        - flows
        - method
        - assumption
        - stopped
        - seed
        - warnings
        properties:
          bottleneck:
            type:
            - string
            - 'null'
            description: The link that loses the most bits. Null if none can lose any.
          links:
            type: array
            items:
              $ref: '#/components/schemas/LinkLoss'
            description: Each is at a higher confidence than was asked, so that their sums hold at that one.
          flows:
            type: array
            items:
              $ref: '#/components/schemas/FlowLoss'
          method:
            $ref: '#/components/schemas/NetworkMethod'
            description: '`series` if any figure comes from simulating the queues together.'
          assumption:
            type: string
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
    NetworkMethod:
      type: string
      enum:
      - auto
      - link_by_link
      - series
    NetworkRequest:
      type: object
      required:
      - links
      - flows
      properties:
        links:
          type: array
          items:
            $ref: '#/components/schemas/NetworkLink'
          maxItems: 256
          minItems: 1
        flows:
          type: array
          items:
            $ref: '#/components/schemas/NetworkFlow'
          maxItems: 1000
          minItems: 1
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default each link's own sources decide.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/NetworkMethod'
          - type: 'null'
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - links:
        - name: access
          capacity: 58 Mbit/s
          buffer: 20 ms
        - name: core
          capacity: 105 Mbit/s
          buffer: 20 ms
        flows:
        - trace: synthetic-movie
          count: 20
          route:
          - access
          - core
        - trace: synthetic-sport
          count: 10
          route:
          - core
    Occupancy:
      type: object
      required:
      - approximation
      - load
      - points
      - runs
      - stopped
      - seed
      - warnings
      properties:
        approximation:
          type: string
        load:
          type: number
          format: double
        points:
          type: array
          items:
            $ref: '#/components/schemas/OccupancyPoint'
        runs:
          type: integer
          description: The whole periods that were replayed.
          minimum: 0
        stopped:
          $ref: '#/components/schemas/Stopped'
        seed:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    OccupancyPoint:
      type: object
      required:
      - buffer
      - many_sources
      properties:
        buffer:
          type: number
          format: double
          description: In bits.
        many_sources:
          type: number
          format: double
          description: 'P(queue > buffer) by eq. 13, made a proper tail: at most 1, and never rising.'
        time_scale:
          type:
          - number
          - 'null'
          format: double
        space_scale:
          type:
          - number
          - 'null'
          format: double
        replay:
          oneOf:
          - $ref: '#/components/schemas/TailPoint'
            description: The share of the replayed time above this buffer (eq. 8).
          - type: 'null'
        largest_term:
          type:
          - number
          - 'null'
          format: double
          description: The same for the likeliest single window length (eq. 12). Null if no window passed it.
    OccupancyRequest:
      type: object
      required:
      - sources
      - capacity
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
        capacity:
          $ref: '#/components/schemas/Rate'
        buffers:
          type: array
          items:
            $ref: '#/components/schemas/Buffer'
          description: By default 25, down to a probability of 1e-9.
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
          - type: 'null'
        runs:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: How many whole periods to replay. 32 by default.
          - type: 'null'
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
          count: 40
        capacity: 95 Mbit/s
    OnOff:
      type: object
      description: |-
        A periodic source: `peak_rate` for `on` of every `period`. With `rate` and `burst` in place of those two,
        it is the one that empties and refills that leaky bucket.
      required:
      - peak_rate
      properties:
        peak_rate:
          $ref: '#/components/schemas/Rate'
        'on':
          oneOf:
          - $ref: '#/components/schemas/Seconds'
          - type: 'null'
        period:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
          - type: 'null'
        rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: The token rate.
          - type: 'null'
        burst:
          oneOf:
          - $ref: '#/components/schemas/Bits'
            description: The bucket's depth.
          - type: 'null'
      additionalProperties: false
    OperatingPoint:
      type: object
      required:
      - time_scale
      - space_scale
      - effective_bandwidth
      - per_stream
      - overflow
      properties:
        time_scale:
          type: number
          format: double
        space_scale:
          type: number
          format: double
        effective_bandwidth:
          type: number
          format: double
          description: Of all the sources together.
        per_stream:
          type: array
          items:
            type: number
            format: double
          description: Of one stream of each source.
        overflow:
          type: number
          format: double
          description: The overflow probability by eq. 13.
    OtherTraffic:
      type:
      - number
      - string
      description: A constant rate that no reservation holds. With `measured`, it is what the link's measurements leave unexplained.
    Overhead:
      type: number
      format: double
      description: A further share of the bytes on the wire, such as 0.1, for repair packets, resending or a tunnel.
    PacketLoss:
      type: object
      required:
      - estimate
      - interval
      - method
      - stopped
      - samples
      - seed
      - diagnostics
      - warnings
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: The share of the packets that are lost. Null if the deadline came before any simulation ended.
        interval:
          $ref: '#/components/schemas/Interval'
          description: It covers the simulation's error for this trace, and not the chance in the trace itself.
        method:
          $ref: '#/components/schemas/LossMethod'
        stopped:
          $ref: '#/components/schemas/Stopped'
        samples:
          type: integer
          format: int64
          description: Simulations, each about as long as the trace.
          minimum: 0
        seed:
          type: integer
          format: int64
          minimum: 0
        diagnostics:
          $ref: '#/components/schemas/LossDiagnostics'
        warnings:
          type: array
          items:
            type: string
    PacketLossRequest:
      type: object
      description: Give `service_rate` and `places`, or else `capacity` and `buffer`.
      required:
      - trace
      properties:
        trace:
          type: string
          description: A stored packet trace.
        service_rate:
          type:
          - number
          - 'null'
          format: double
          description: Packets a second, with exponential service times.
          exclusiveMinimum: 0
        places:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: The packets that the queue holds, with the one in service.
          - type: 'null'
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A link, which serves the packets' real sizes.
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: The bits that it holds, with what is left of the packet in service.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/LossMethod'
          - type: 'null'
        slot:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: For `model_less`, which otherwise chooses it.
          - type: 'null'
        pattern_length:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: The slots in a pattern, likewise.
          - type: 'null'
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - trace: synthetic-lan
        service_rate: 2500
        places: 12
    PacketSource:
      type: object
      description: Independent copies of a stored trace, each from a random phase.
      required:
      - trace
      properties:
        trace:
          type: string
        count:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: 1 by default.
          - type: 'null'
        mtu:
          oneOf:
          - $ref: '#/components/schemas/Bits'
            description: A frame trace is cut into packets of this size. 1500 B by default.
          - type: 'null'
        line_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A frame's packets follow each other at this rate. By default the trace's, or else they are spread over its slot.
          - type: 'null'
      additionalProperties: false
    Plan:
      type: object
      required:
      - solve_for
      - value
      - target
      - evidence
      - peak_rate_allocation
      - mean_rate_allocation
      - saving
      - limited_by_load
      - estimates
      - stopped
      - seed
      - warnings
      properties:
        solve_for:
          $ref: '#/components/schemas/Axis'
        value:
          type: number
          format: double
          description: In bit/s, bits, streams, or seconds for a delay. It meets the target.
        best_guess:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Given if the deadline cut the search short: about where the best value lies. `value` is then only a limit on that,
            at most for a capacity or a buffer and at least for a count.
        counts:
          type:
          - array
          - 'null'
          items:
            type: integer
            minimum: 0
          description: 'Given where `value` is a total: the count of each source, with one for each rendition of a ladder.'
        margin:
          oneOf:
          - $ref: '#/components/schemas/PlanMargin'
            description: Given if a source is a `sample`. `value` and `evidence` then include its margin.
          - type: 'null'
        target:
          type: number
          format: double
        evidence:
          $ref: '#/components/schemas/Estimate'
          description: What is known at `value`, from no sample that the search saw. Its `upper_bound` is within the target.
        peak_rate_allocation:
          type:
          - number
          - 'null'
          format: double
          description: What reserving each stream's peak rate would give. Null for a buffer.
        mean_rate_allocation:
          type:
          - number
          - 'null'
          format: double
          description: What reserving only the mean rates would give. That does not meet the target.
        saving:
          type:
          - number
          - 'null'
          format: double
          description: The share of capacity per stream that is saved over peak-rate allocation.
        limited_by_load:
          type: boolean
          description: Whether `max_load` set the value, and not the target.
        rules_of_thumb:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/RuleOfThumb'
          description: Given on request.
        estimates:
          type: integer
          description: How many estimates the search and the confirmation took.
          minimum: 0
        stopped:
          $ref: '#/components/schemas/Stopped'
        seed:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    PlanMargin:
      type: object
      description: It is calibrated on real video, and is no guarantee.
      required:
      - factor
      - as_traced
      properties:
        factor:
          type: number
          format: double
          description: How many times the link's mean traffic is raised.
        as_traced:
          type:
          - number
          - 'null'
          format: double
          description: The value with no margin. Null if the deadline came first.
    PlanRequest:
      type: object
      description: The field that is solved for may be left out.
      required:
      - sources
      - target
      - solve_for
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          maxItems: 1000
          minItems: 1
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: In place of `buffer`, under the metric `delay`.
          - type: 'null'
        metric:
          oneOf:
          - $ref: '#/components/schemas/Metric'
            description: '`overflow` by default.'
          - type: 'null'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default `slotted` if all sources have one slot length, and else `free`.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/Method'
          - type: 'null'
        worst_source:
          type:
          - boolean
          - 'null'
          description: Under `loss`, measure the source whose own loss is highest, as admission does.
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: |-
              All the streams leave one server by a port of this rate, and then reach the link.
              Under `delay`, the wait at the port counts too.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A constant rate beside the streams. A buffer given as a time is still taken at the whole capacity.
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Plans and decisions also keep the mean rate, other traffic included, within this share of the capacity.
            By default 0.94 if any stream is over TCP, and else there is no such limit.
          maximum: 1
          exclusiveMinimum: 0
        target:
          type: number
          format: double
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        solve_for:
          $ref: '#/components/schemas/Axis'
        vary:
          oneOf:
          - $ref: '#/components/schemas/Varied'
            description: The index of the source whose count is solved for, or `all` for their total in their present proportions. 0 by default.
          - type: 'null'
        rules_of_thumb:
          type:
          - boolean
          - 'null'
          description: Also give what the usual rules would choose, and their real risk. For a capacity or a count.
        bounds_only:
          type:
          - boolean
          - 'null'
          description: Use only what a bound with no samples proves. The value may then be far from the best.
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
          count: 40
        buffer: 50 ms
        target: 1e-6
        solve_for: capacity
    Problem:
      type: object
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        type:
          type: string
          description: 'Always `about:blank`: `code` tells problems apart.'
        title:
          type: string
        status:
          type: integer
          format: int32
          minimum: 0
        code:
          $ref: '#/components/schemas/Code'
        detail:
          type: string
          description: The cause, and the cure.
        field:
          type:
          - string
          - 'null'
          description: The field at fault, as a path such as `sources[1].count`.
    Quantile:
      type: object
      required:
      - probability
      - wait
      properties:
        probability:
          type: number
          format: double
        wait:
          type:
          - number
          - 'null'
          format: double
          description: In seconds. Null where too few packets were simulated to tell.
    Rate:
      type:
      - number
      - string
      description: 'a rate: a number of bit/s, or text such as "85 Mbit/s", "85Mbps", "85M" or "2 MB/s"'
    ReadAs:
      type: object
      description: How a file was understood. A field that shares its name with an option is overridden by it.
      properties:
        format:
          oneOf:
          - $ref: '#/components/schemas/Format'
            description: Null for a built-in example.
          - type: 'null'
          default: null
        layout:
          type:
          - string
          - 'null'
          description: The kind of table or ffprobe output.
          default: null
        compression:
          type:
          - string
          - 'null'
          default: null
        encoding:
          type:
          - string
          - 'null'
          default: null
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
          - type: 'null'
          default: null
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
          - type: 'null'
          default: null
        sheet:
          type:
          - string
          - 'null'
          default: null
        first_line:
          type:
          - integer
          - 'null'
          description: The first line with data. Those before it are titles, notes or the header.
          default: null
          minimum: 0
        columns:
          type: array
          items:
            type: string
          description: The header's names.
          default: []
        column:
          type:
          - integer
          - 'null'
          default: null
          minimum: 0
        unit:
          type: string
          default: ''
        unit_from:
          type: string
          description: '`request`, `header`, `cells` or `format`.'
          default: ''
        values:
          oneOf:
          - $ref: '#/components/schemas/Values'
          - type: 'null'
          default: null
        time_column:
          type:
          - integer
          - 'null'
          default: null
          minimum: 0
        time_unit:
          type:
          - string
          - 'null'
          default: null
        times:
          oneOf:
          - $ref: '#/components/schemas/Times'
          - type: 'null'
          default: null
        slot_from:
          type:
          - string
          - 'null'
          description: '`request`, `note` or `times`.'
          default: null
        kept:
          type:
          - string
          - 'null'
          description: Which series, streams or flow were counted.
          default: null
    Refusal:
      type: object
      description: A problem document. With the code `refused`, it also has the decision's members.
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        type:
          type: string
          description: 'Always `about:blank`: `code` tells problems apart.'
        title:
          type: string
        status:
          type: integer
          format: int32
          minimum: 0
        code:
          $ref: '#/components/schemas/Code'
        detail:
          type: string
          description: The cause, and the cure.
        field:
          type:
          - string
          - 'null'
          description: The field at fault, as a path such as `sources[1].count`.
        id:
          type:
          - string
          - 'null'
          description: The reservation's, if one was made.
        decision:
          $ref: '#/components/schemas/Decision'
        shadow_decision:
          oneOf:
          - $ref: '#/components/schemas/Decision'
            description: What the decision would have been, had the links in shadow mode enforced. Given where it differs.
          - type: 'null'
        link:
          type: string
          description: The link that refused, or else the one nearest to its target, and its evidence.
        evidence:
          $ref: '#/components/schemas/Estimate'
        links:
          type: array
          items:
            type: string
          description: The links that it took. Empty for a refusal.
        verdicts:
          type: array
          items:
            $ref: '#/components/schemas/Verdict'
          description: Every link that was checked. A refusal ends the checking.
        expires_at:
          type:
          - number
          - 'null'
          format: double
          description: In seconds since 1970.
    Refusals:
      type: object
      description: The calls that a link has refused in the last hour, or in shadow mode would have.
      required:
      - count
      - reasons
      - sources
      - capacity
      - warnings
      properties:
        count:
          type: integer
          description: A gate's viewer counts once, however often it has tried.
          minimum: 0
        reasons:
          type: object
          description: By `over_target`, `max_load`, `near_target` or `out_of_time`.
          additionalProperties:
            type: integer
            minimum: 0
          propertyNames:
            type: string
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Streams'
          description: The mix at the last refusal, with all that were refused. It takes all of them to have wanted to stay.
        capacity:
          type:
          - number
          - 'null'
          format: double
          description: 'In bit/s: the least at which that mix meets the target. Null if there is none, or a warning says why it is unknown.'
        warnings:
          type: array
          items:
            type: string
    Region:
      type: object
      required:
      - approximation
      - target
      - points
      - stopped
      - seed
      - warnings
      properties:
        approximation:
          type: string
        target:
          type: number
          format: double
        points:
          type: array
          items:
            $ref: '#/components/schemas/RegionPoint'
        stopped:
          $ref: '#/components/schemas/Stopped'
        seed:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    RegionPoint:
      type: object
      required:
      - first
      - second
      - by_peak_rate
      - by_mean_rate
      properties:
        first:
          type: integer
          description: A count of the first source.
          minimum: 0
        second:
          type: integer
          description: The most of the second that eq. 19 admits beside it.
          minimum: 0
        confirmed:
          type:
          - integer
          - 'null'
          description: 'With `confirm`: the most that a guaranteed bound admits. Null if the first alone passes the target.'
          minimum: 0
        by_peak_rate:
          type:
          - integer
          - 'null'
          description: The most of the second under peak-rate allocation. Null if the first alone does not fit.
          minimum: 0
        by_mean_rate:
          type: integer
          minimum: 0
    RegionRequest:
      type: object
      required:
      - sources
      - capacity
      - buffer
      - target
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          description: The two classes. Their counts are ignored.
          maxItems: 2
          minItems: 2
        capacity:
          $ref: '#/components/schemas/Rate'
        buffer:
          $ref: '#/components/schemas/Buffer'
        target:
          type: number
          format: double
          description: The overflow probability.
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
          - type: 'null'
        points:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: 12 by default.
          - type: 'null'
        confirm:
          type:
          - boolean
          - 'null'
          description: Whether to find each point by simulation too.
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
        - trace: synthetic-sport
        capacity: 200 Mbit/s
        buffer: 50 ms
        target: 1e-6
    Released:
      type: object
      required:
      - released
      properties:
        released:
          type: integer
          description: How many reservations had the label.
          minimum: 0
    Rendition:
      type: object
      required:
      - name
      - trace
      properties:
        name:
          type: string
          description: A request is for this rendition if a folder in its path has this name, or its file's name starts with it.
        trace:
          type: string
        match:
          type:
          - string
          - 'null'
          description: 'In place of that: a pattern for the end of the path, such as `chunk-2-*`.'
        mean_rate:
          type: number
          format: double
          description: The trace's, in bit/s, when the ladder was stored. It says which renditions are the higher. A given one is ignored.
      additionalProperties: false
    Renewal:
      type: object
      properties:
        ttl:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: From now. By default the one that the reservation was made with.
          - type: 'null'
      additionalProperties: false
    Report:
      type: object
      description: A plan's request and reply, as they were sent and received.
      required:
      - request
      - plan
      properties:
        request:
          type: object
        plan:
          type: object
        curve:
          type:
          - object
          - 'null'
          description: The reply of `/curve` to the same question, for the chart.
        assumed:
          type: array
          items:
            type: string
          description: Further lines on what was assumed.
      additionalProperties: false
    Reservation:
      allOf:
      - $ref: '#/components/schemas/Call'
      - type: object
        required:
        - id
        - created_at
        properties:
          id:
            type: string
          created_at:
            type: number
            format: double
            description: In seconds since 1970.
          expires_at:
            type:
            - number
            - 'null'
            format: double
    ReservationList:
      type: object
      required:
      - reservations
      properties:
        reservations:
          type: array
          items:
            $ref: '#/components/schemas/Reservation'
        next:
          type:
          - string
          - 'null'
          description: The cursor of the next page, if there may be one.
    ReservationRequest:
      type: object
      required:
      - sources
      properties:
        links:
          type: array
          items:
            type: string
          description: The call is admitted on all of these links, or on none.
          maxItems: 64
        any_of:
          type: array
          items:
            type: array
            items:
              type: string
          description: 'In place of `links`: several such lists, of which it takes the emptiest that admits it.'
          maxItems: 256
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Streams'
          maxItems: 100
          minItems: 1
        ttl:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: It is released after this long unless it is renewed. By default it never expires.
          - type: 'null'
        label:
          type:
          - string
          - 'null'
          description: Any text of up to 200 bytes, by which it can be listed and released.
        dry_run:
          type:
          - boolean
          - 'null'
          description: Decide, but reserve and record nothing.
      additionalProperties: false
      examples:
      - links:
        - uplink
        sources:
        - trace: synthetic-movie
          count: 1
        ttl: 1 h
    Rights:
      type: object
      required:
      - scope
      properties:
        scope:
          type: string
          description: '`read`, `admit` or `admin`. Without tokens, it is `admin`.'
    Roll:
      type: object
      description: What a server's list of its viewers has shown, as the calls that would have said so.
      properties:
        mediamtx:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/MediaMtxCall'
          description: With the action `renew` or `unread`.
        srs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/SrsCall'
          description: With the action `renew` or `on_stop`.
      additionalProperties: false
    Rule:
      type: object
      required:
      - match
      - trace
      properties:
        match:
          type: string
        trace:
          type: string
          description: Empty where the rule has a ladder.
        ladder:
          type:
          - string
          - 'null'
        fallback:
          type:
          - string
          - 'null'
    RuleName:
      type: string
      enum:
      - mean_plus_15
      - percentile_95
      - half_the_port
      - peak_rate
    RuleOfThumb:
      type: object
      required:
      - rule
      - value
      - risk
      - meets_target
      - warnings
      properties:
        rule:
          $ref: '#/components/schemas/RuleName'
        value:
          type: number
          format: double
          description: The capacity in bit/s, or the count, that the rule gives.
        risk:
          oneOf:
          - $ref: '#/components/schemas/Estimate'
            description: At that value, with the traffic as traced. Null if it is unknown, and a warning says why.
          - type: 'null'
        meets_target:
          type:
          - boolean
          - 'null'
          description: False past `max_load`. Null if the risk's interval holds the target, or the risk is unknown.
        warnings:
          type: array
          items:
            type: string
    RuleRequest:
      type: object
      description: Give `trace` or `ladder`.
      required:
      - match
      properties:
        match:
          type: string
          description: A stream's path, such as `live/news`. `*` stands for any text.
        trace:
          type: string
        ladder:
          type:
          - string
          - 'null'
        fallback:
          type:
          - string
          - 'null'
          description: |-
            A cheaper stream of the same application, for a viewer who does not fit. `*` stands for the name that was asked
            for. Only nginx-rtmp can redirect.
      additionalProperties: false
    Seconds:
      type:
      - number
      - string
      description: 'a time: a number of seconds, or text such as "40 ms" or "5 min"'
    Sending:
      type: object
      description: A field that is left out takes the trace's value, and without one means what the first release assumed.
      properties:
        line_rate:
          oneOf:
          - $ref: '#/components/schemas/LineRate'
          - type: 'null'
          default: null
        spread:
          oneOf:
          - $ref: '#/components/schemas/StartSpread'
          - type: 'null'
          default: null
        sample:
          type:
          - boolean
          - 'null'
          description: Whether the trace is a sample of the traffic, and not all of it.
          default: null
        channel:
          oneOf:
          - $ref: '#/components/schemas/Channel'
          - type: 'null'
          default: null
        key_clock:
          oneOf:
          - $ref: '#/components/schemas/KeyClock'
          - type: 'null'
          default: null
        transport:
          oneOf:
          - $ref: '#/components/schemas/Transport'
          - type: 'null'
          default: null
        overhead:
          oneOf:
          - $ref: '#/components/schemas/Overhead'
          - type: 'null'
          default: null
        holds:
          oneOf:
          - $ref: '#/components/schemas/Holds'
            description: Left out for a trace of an earlier release, which is taken to hold the least.
          - type: 'null'
          default: null
        audio_track:
          oneOf:
          - $ref: '#/components/schemas/AudioTrack'
          - type: 'null'
          default: null
    Series:
      type: object
      description: The rate over time, in equal steps.
      required:
      - step
      - slot
      - points
      properties:
        step:
          type: number
          format: double
          description: The seconds in a step, and in the slots whose extremes it keeps.
        slot:
          type: number
          format: double
        points:
          type: array
          items:
            $ref: '#/components/schemas/SeriesPoint'
    SeriesPoint:
      type: object
      required:
      - time
      - mean
      - min
      - max
      properties:
        time:
          type: number
          format: double
          description: The step's start, in seconds.
        mean:
          type: number
          format: double
          description: In bit/s.
        min:
          type: number
          format: double
        max:
          type: number
          format: double
    Source:
      type: object
      description: |-
        Streams of one kind. Give one of `trace`, `ladder`, `frames`, `on_off` and `leaky_bucket`. The fields that say how
        they are sent are by default those stored with the trace.
      properties:
        trace:
          type:
          - string
          - 'null'
          description: A stored trace's name.
        ladder:
          type:
          - string
          - 'null'
          description: A stored ladder's name. Its streams are dealt out among the renditions.
        shares:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: A weight for each of the ladder's renditions, in their order. By default all take the highest.
        frames:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: Frame sizes, which repeat.
        on_off:
          oneOf:
          - $ref: '#/components/schemas/OnOff'
          - type: 'null'
        leaky_bucket:
          oneOf:
          - $ref: '#/components/schemas/OnOff'
          - type: 'null'
        count:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: 1 by default.
          - type: 'null'
        slot:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The length of a frame. A packet trace is binned at it, by default 10 ms, and a frame trace is merged to it.
          - type: 'null'
        frame_rate:
          oneOf:
          - $ref: '#/components/schemas/FrameRate'
            description: In place of `slot`.
          - type: 'null'
        unit:
          type:
          - string
          - 'null'
          description: The unit of `frames`. `bit` by default.
        line_rate:
          oneOf:
          - $ref: '#/components/schemas/LineRate'
          - type: 'null'
        spread:
          oneOf:
          - $ref: '#/components/schemas/StartSpread'
          - type: 'null'
        sample:
          type:
          - boolean
          - 'null'
          description: Whether the trace is a sample of the traffic. Plans and decisions then include a margin.
        channel:
          oneOf:
          - $ref: '#/components/schemas/Channel'
          - type: 'null'
        key_clock:
          oneOf:
          - $ref: '#/components/schemas/KeyClock'
          - type: 'null'
        transport:
          oneOf:
          - $ref: '#/components/schemas/Transport'
            description: With any but `none`, `line_rate` is `at_once` unless it is given.
          - type: 'null'
        overhead:
          oneOf:
          - $ref: '#/components/schemas/Overhead'
          - type: 'null'
      additionalProperties: false
    SrsCall:
      type: object
      description: What SRS posts. Other fields are ignored.
      required:
      - action
      properties:
        action:
          type: string
          description: '`on_play`, `renew` and `on_stop` count, and the others pass.'
        server_id:
          type:
          - string
          - 'null'
        service_id:
          type:
          - string
          - 'null'
        client_id:
          description: Text, or a number before SRS 4.
        vhost:
          type:
          - string
          - 'null'
        app:
          type:
          - string
          - 'null'
        stream:
          type:
          - string
          - 'null'
    SrsReply:
      type: object
      required:
      - code
      properties:
        code:
          type: integer
          format: int32
          description: Always 0.
          minimum: 0
    Stage:
      type: object
      description: A switch or multiplexer. Each of its ports sends one cell a slot.
      required:
      - places
      - classes
      properties:
        places:
          type: integer
          description: The cells that its memory holds, shared between all ports and classes.
          maximum: 100000
          minimum: 1
        ports:
          type:
          - integer
          - 'null'
          description: Each burst goes to a port chosen at random. 1 by default.
          maximum: 64
          minimum: 1
        cycle:
          type:
          - integer
          - 'null'
          format: int32
          description: The cells in one cycle of weighted round robin. 50 by default.
          maximum: 10000
          minimum: 1
        classes:
          type: array
          items:
            $ref: '#/components/schemas/CellClass'
          description: The traffic that enters here. All but the tagged class leaves here too.
          maxItems: 16
      additionalProperties: false
    StartSpread:
      type:
      - number
      - string
      description: The streams start within this time of each other, such as "10 min". 0 is a live channel. With `independent`, each starts anywhere.
    Stopped:
      type: string
      description: Why the computation ended.
      enum:
      - precision
      - decision
      - deadline
      - exact
    StoredLadder:
      type: object
      required:
      - ladder
      - traces
      properties:
        ladder:
          $ref: '#/components/schemas/Ladder'
        traces:
          type: array
          items:
            $ref: '#/components/schemas/Trace'
    Streams:
      type: object
      description: Streams of a stored trace.
      required:
      - trace
      properties:
        trace:
          type: string
        count:
          $ref: '#/components/schemas/Whole'
          description: 1 by default.
        channel:
          oneOf:
          - $ref: '#/components/schemas/Channel'
            description: The live channel that they show. Streams of one trace are in step only within a channel.
          - type: 'null'
      additionalProperties: false
    Stress:
      type: object
      required:
      - target
      - cases
      - stopped
      - seed
      properties:
        target:
          type: number
          format: double
        cases:
          $ref: '#/components/schemas/StressCases'
        stopped:
          $ref: '#/components/schemas/Stopped'
        seed:
          type: integer
          format: int64
          minimum: 0
    StressCase:
      type: object
      required:
      - risk
      - capacity
      - stopped
      - warnings
      properties:
        risk:
          oneOf:
          - $ref: '#/components/schemas/Estimate'
            description: At the capacity that was given. Null if it is unknown, and a warning says why.
          - type: 'null'
        capacity:
          type:
          - number
          - 'null'
          format: double
          description: 'In bit/s: the least that is confirmed to meet the target. Null likewise.'
        best_guess:
          type:
          - number
          - 'null'
          format: double
          description: 'Given if the deadline cut its plan short: about the capacity needed, which is at most `capacity`.'
        line_rate:
          type:
          - number
          - 'null'
          format: double
          description: 'In bit/s: the rate that `unpaced` gave the frames, or that of the port.'
        stopped:
          $ref: '#/components/schemas/Stopped'
        warnings:
          type: array
          items:
            type: string
    StressCases:
      type: object
      description: Each of the others changes one thing of the first.
      required:
      - as_asked
      - unpaced
      - in_step
      - sample
      - key_clock
      properties:
        as_asked:
          $ref: '#/components/schemas/StressCase'
        unpaced:
          $ref: '#/components/schemas/StressCase'
          description: Frames with no `line_rate` leave back to back.
        in_step:
          $ref: '#/components/schemas/StressCase'
          description: Each source's streams are in step, as the viewers of a live channel are.
        sample:
          $ref: '#/components/schemas/StressCase'
          description: Each trace is a sample, and the risk is that with its margin.
        key_clock:
          $ref: '#/components/schemas/StressCase'
          description: |-
            The live sources put their key frames on one clock, at the interval that their frame sizes show. If no source is
            live, all do.
    StressRequest:
      type: object
      description: '`capacity` is required, and so is `buffer` or `delay`.'
      required:
      - sources
      - target
      properties:
        sources:
          type: array
          items:
            $ref: '#/components/schemas/Source'
          maxItems: 1000
          minItems: 1
        capacity:
          oneOf:
          - $ref: '#/components/schemas/Rate'
          - type: 'null'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
          - type: 'null'
        delay:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: In place of `buffer`, under the metric `delay`.
          - type: 'null'
        metric:
          oneOf:
          - $ref: '#/components/schemas/Metric'
            description: '`overflow` by default.'
          - type: 'null'
        alignment:
          oneOf:
          - $ref: '#/components/schemas/Alignment'
            description: By default `slotted` if all sources have one slot length, and else `free`.
          - type: 'null'
        method:
          oneOf:
          - $ref: '#/components/schemas/Method'
          - type: 'null'
        worst_source:
          type:
          - boolean
          - 'null'
          description: Under `loss`, measure the source whose own loss is highest, as admission does.
        port_rate:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: |-
              All the streams leave one server by a port of this rate, and then reach the link.
              Under `delay`, the wait at the port counts too.
          - type: 'null'
        port_buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: |-
              What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
              and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
          - type: 'null'
        other_traffic:
          oneOf:
          - $ref: '#/components/schemas/Rate'
            description: A constant rate beside the streams. A buffer given as a time is still taken at the whole capacity.
          - type: 'null'
        max_load:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Plans and decisions also keep the mean rate, other traffic included, within this share of the capacity.
            By default 0.94 if any stream is over TCP, and else there is no such limit.
          maximum: 1
          exclusiveMinimum: 0
        target:
          type: number
          format: double
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - sources:
        - trace: synthetic-movie
          count: 40
        capacity: 115 Mbit/s
        buffer: 5 ms
        target: 1e-6
    Survey:
      type: object
      required:
      - unknown
      - warnings
      properties:
        load:
          type:
          - number
          - 'null'
          format: double
          description: The mean rate over the capacity. This and the rest are null if the service was too busy to find them.
        fullness:
          type:
          - number
          - 'null'
          format: double
          description: Its streams, over about the most that it would admit in the same proportions. Above 1 when it is over its target.
        risk:
          oneOf:
          - $ref: '#/components/schemas/Estimate'
            description: With the margin of each `sample`.
          - type: 'null'
        over_target:
          type:
          - boolean
          - 'null'
          description: Whether the risk of the present mix is above the target. A link that is just under it may still refuse more.
        headroom:
          oneOf:
          - $ref: '#/components/schemas/Headroom'
          - type: 'null'
        other_traffic_allowed:
          type:
          - number
          - 'null'
          format: double
          description: The bit/s that other traffic may use in all, with the present mix still within its target.
        unknown:
          type: object
          description: Those of `warnings` that say why a figure is null, by its name.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        warnings:
          type: array
          items:
            type: string
    TailPoint:
      type: object
      required:
      - threshold
      - estimate
      - interval
      - reached
      properties:
        threshold:
          type: number
          format: double
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: The probability of passing the threshold. Null if nothing in the simulation did.
        interval:
          $ref: '#/components/schemas/Interval'
        reached:
          type: boolean
        speed_up:
          type:
          - number
          - 'null'
          format: double
          description: How many times more work independent direct samples would need for this precision.
    Timed_CellDelay:
      allOf:
      - type: object
        required:
        - points
        - occupancy
        - measure
        - method
        - stopped
        - samples
        - seed
        - diagnostics
        - warnings
        properties:
          points:
            type: array
            items:
              $ref: '#/components/schemas/TailPoint'
            description: P(measure > threshold), in rising order. Delays are over the tagged cells that are not lost.
          occupancy:
            type: array
            items:
              type: array
              items:
                $ref: '#/components/schemas/TailPoint'
            description: For each stage, P(cells > threshold) after a slot's arrivals, as far as the run reached.
          measure:
            $ref: '#/components/schemas/Measure'
          method:
            $ref: '#/components/schemas/CellMethod'
          stopped:
            $ref: '#/components/schemas/Stopped'
          samples:
            type: integer
            format: int64
            description: Independent replications.
            minimum: 0
          seed:
            type: integer
            format: int64
            minimum: 0
          diagnostics:
            $ref: '#/components/schemas/CellDiagnostics'
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Curve:
      allOf:
      - type: object
        required:
        - sweep
        - metric
        - points
        - stopped
        - seed
        - warnings
        properties:
          sweep:
            $ref: '#/components/schemas/Axis'
          metric:
            $ref: '#/components/schemas/Metric'
          points:
            type: array
            items:
              $ref: '#/components/schemas/CurvePoint'
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_EffectiveBandwidth:
      allOf:
      - type: object
        required:
        - approximation
        - time_scales
        - space_scales
        - surface
        - mean_rate
        - peak_rates
        - operating_point
        - warnings
        properties:
          approximation:
            type: string
          time_scales:
            type: array
            items:
              type: number
              format: double
            description: In seconds.
          space_scales:
            type: array
            items:
              type: number
              format: double
            description: Per bit.
          surface:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
            description: 'In bit/s, for all the sources together: a row for each time scale, a column for each space scale.'
          mean_rate:
            type: number
            format: double
          peak_rates:
            type: array
            items:
              type: number
              format: double
            description: The highest rate over each time scale.
          operating_point:
            oneOf:
            - $ref: '#/components/schemas/OperatingPoint'
              description: Null without a link, or on one that is overloaded or cannot overflow.
            - type: 'null'
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Estimate:
      allOf:
      - type: object
        required:
        - estimate
        - interval
        - upper_bound
        - lower_bound
        - stopped
        - metric
        - alignment
        - method
        - samples
        - seed
        - diagnostics
        - warnings
        properties:
          estimate:
            type:
            - number
            - 'null'
            format: double
            description: Null where the bounds decided before any estimate was made, or the deadline came before any sample.
          interval:
            $ref: '#/components/schemas/Interval'
          upper_bound:
            type: number
            format: double
            description: The risk is at most this, at `confidence`.
          proved:
            type: boolean
            description: |-
              True if `upper_bound` is a theorem's: a bound with no samples, or a confidence sequence. False if it is the upper end
              of a one-sided interval.
          lower_bound:
            type: number
            format: double
            description: The risk is at least this, at `confidence`.
          decision:
            oneOf:
            - $ref: '#/components/schemas/Decision'
              description: Given with a `target`.
            - type: 'null'
          margin:
            oneOf:
            - $ref: '#/components/schemas/WithMargin'
              description: Given with a `target`, if a source is a `sample`. The other figures stay as traced.
            - type: 'null'
          stopped:
            $ref: '#/components/schemas/Stopped'
          metric:
            $ref: '#/components/schemas/Metric'
          alignment:
            $ref: '#/components/schemas/Alignment'
          method:
            $ref: '#/components/schemas/Method'
            description: The method that ran.
          samples:
            type: integer
            format: int64
            description: Independent draws of all the sources' phases.
            minimum: 0
          seed:
            type: integer
            format: int64
            minimum: 0
          diagnostics:
            $ref: '#/components/schemas/Diagnostics'
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_NetworkLoss:
      allOf:
      - allOf:
        - $ref: '#/components/schemas/Loss'
          description: The share of all traffic that is lost.
        - type: object
          required:
          - bottleneck
          - links
          - flows
          - method
          - assumption
          - stopped
          - seed
          - warnings
          properties:
            bottleneck:
              type:
              - string
              - 'null'
              description: The link that loses the most bits. Null if none can lose any.
            links:
              type: array
              items:
                $ref: '#/components/schemas/LinkLoss'
              description: Each is at a higher confidence than was asked, so that their sums hold at that one.
            flows:
              type: array
              items:
                $ref: '#/components/schemas/FlowLoss'
            method:
              $ref: '#/components/schemas/NetworkMethod'
              description: '`series` if any figure comes from simulating the queues together.'
            assumption:
              type: string
            stopped:
              $ref: '#/components/schemas/Stopped'
            seed:
              type: integer
              format: int64
              minimum: 0
            warnings:
              type: array
              items:
                type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Occupancy:
      allOf:
      - type: object
        required:
        - approximation
        - load
        - points
        - runs
        - stopped
        - seed
        - warnings
        properties:
          approximation:
            type: string
          load:
            type: number
            format: double
          points:
            type: array
            items:
              $ref: '#/components/schemas/OccupancyPoint'
          runs:
            type: integer
            description: The whole periods that were replayed.
            minimum: 0
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_PacketLoss:
      allOf:
      - type: object
        required:
        - estimate
        - interval
        - method
        - stopped
        - samples
        - seed
        - diagnostics
        - warnings
        properties:
          estimate:
            type:
            - number
            - 'null'
            format: double
            description: The share of the packets that are lost. Null if the deadline came before any simulation ended.
          interval:
            $ref: '#/components/schemas/Interval'
            description: It covers the simulation's error for this trace, and not the chance in the trace itself.
          method:
            $ref: '#/components/schemas/LossMethod'
          stopped:
            $ref: '#/components/schemas/Stopped'
          samples:
            type: integer
            format: int64
            description: Simulations, each about as long as the trace.
            minimum: 0
          seed:
            type: integer
            format: int64
            minimum: 0
          diagnostics:
            $ref: '#/components/schemas/LossDiagnostics'
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Plan:
      allOf:
      - type: object
        required:
        - solve_for
        - value
        - target
        - evidence
        - peak_rate_allocation
        - mean_rate_allocation
        - saving
        - limited_by_load
        - estimates
        - stopped
        - seed
        - warnings
        properties:
          solve_for:
            $ref: '#/components/schemas/Axis'
          value:
            type: number
            format: double
            description: In bit/s, bits, streams, or seconds for a delay. It meets the target.
          best_guess:
            type:
            - number
            - 'null'
            format: double
            description: |-
              Given if the deadline cut the search short: about where the best value lies. `value` is then only a limit on that,
              at most for a capacity or a buffer and at least for a count.
          counts:
            type:
            - array
            - 'null'
            items:
              type: integer
              minimum: 0
            description: 'Given where `value` is a total: the count of each source, with one for each rendition of a ladder.'
          margin:
            oneOf:
            - $ref: '#/components/schemas/PlanMargin'
              description: Given if a source is a `sample`. `value` and `evidence` then include its margin.
            - type: 'null'
          target:
            type: number
            format: double
          evidence:
            $ref: '#/components/schemas/Estimate'
            description: What is known at `value`, from no sample that the search saw. Its `upper_bound` is within the target.
          peak_rate_allocation:
            type:
            - number
            - 'null'
            format: double
            description: What reserving each stream's peak rate would give. Null for a buffer.
          mean_rate_allocation:
            type:
            - number
            - 'null'
            format: double
            description: What reserving only the mean rates would give. That does not meet the target.
          saving:
            type:
            - number
            - 'null'
            format: double
            description: The share of capacity per stream that is saved over peak-rate allocation.
          limited_by_load:
            type: boolean
            description: Whether `max_load` set the value, and not the target.
          rules_of_thumb:
            type:
            - array
            - 'null'
            items:
              $ref: '#/components/schemas/RuleOfThumb'
            description: Given on request.
          estimates:
            type: integer
            description: How many estimates the search and the confirmation took.
            minimum: 0
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Region:
      allOf:
      - type: object
        required:
        - approximation
        - target
        - points
        - stopped
        - seed
        - warnings
        properties:
          approximation:
            type: string
          target:
            type: number
            format: double
          points:
            type: array
            items:
              $ref: '#/components/schemas/RegionPoint'
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_Stress:
      allOf:
      - type: object
        required:
        - target
        - cases
        - stopped
        - seed
        properties:
          target:
            type: number
            format: double
          cases:
            $ref: '#/components/schemas/StressCases'
          stopped:
            $ref: '#/components/schemas/Stopped'
          seed:
            type: integer
            format: int64
            minimum: 0
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Timed_WaitingTime:
      allOf:
      - type: object
        required:
        - points
        - quantiles
        - mean
        - jitter
        - drop_rate
        - method
        - load
        - foreground_share
        - stopped
        - samples
        - packets
        - seed
        - warnings
        properties:
          points:
            type: array
            items:
              $ref: '#/components/schemas/TailPoint'
            description: P(wait > threshold), in seconds, over the foreground packets that are not dropped.
          quantiles:
            type: array
            items:
              $ref: '#/components/schemas/Quantile'
          mean:
            $ref: '#/components/schemas/Figure'
            description: In seconds.
          jitter:
            type:
            - number
            - 'null'
            format: double
            description: The standard deviation of the wait, in seconds.
          drop_rate:
            $ref: '#/components/schemas/Figure'
            description: The share of the foreground packets that are dropped. `hybrid` has no estimate if the buffer can fill.
          method:
            $ref: '#/components/schemas/WaitingMethod'
          load:
            type: number
            format: double
          foreground_share:
            type: number
            format: double
            description: The foreground's mean rate over the background's.
          stopped:
            $ref: '#/components/schemas/Stopped'
          samples:
            type: integer
            format: int64
            description: Independent replications, and the foreground packets in them.
            minimum: 0
          packets:
            type: integer
            format: int64
            minimum: 0
          seed:
            type: integer
            format: int64
            minimum: 0
          warnings:
            type: array
            items:
              type: string
      - type: object
        required:
        - elapsed
        properties:
          elapsed:
            type: number
            format: double
            description: In seconds, queueing and set-up included.
      description: A reply with the time that it took.
    Times:
      type: string
      enum:
      - stamps
      - gaps
      - gaps_to_next
    Trace:
      allOf:
      - $ref: '#/components/schemas/Sending'
        description: How its streams are sent, unless a source says otherwise.
      - type: object
        required:
        - name
        - kind
        - length
        - slot
        - default_slot
        - duration
        - total_bits
        - mean_rate
        - peak_rate
        - synthetic
        - read_as
        - warnings
        properties:
          name:
            type: string
          kind:
            $ref: '#/components/schemas/TraceKind'
          length:
            type: integer
            description: The frames or packets.
            minimum: 0
          slot:
            type:
            - number
            - 'null'
            format: double
            description: In seconds. Null for packets.
          default_slot:
            type: number
            format: double
            description: The slot of a source that gives none. For packets, `peak_rate` is over this.
          duration:
            type: number
            format: double
          total_bits:
            type: number
            format: double
          mean_rate:
            type: number
            format: double
            description: In bit/s.
          peak_rate:
            type: number
            format: double
          wire_rate:
            type:
            - number
            - 'null'
            format: double
            description: The mean rate with the bytes that its `transport` and `overhead` add. Given if it has either.
          synthetic:
            type: boolean
            description: Whether it is one of the built-in examples, which no real network carried.
          read_as:
            $ref: '#/components/schemas/ReadAs'
          warnings:
            type: array
            items:
              type: string
    TraceChange:
      type: object
      description: A field that is left out stays as it is, and null clears it.
      properties:
        line_rate:
          oneOf:
          - $ref: '#/components/schemas/LineRate'
          - type: 'null'
        spread:
          oneOf:
          - $ref: '#/components/schemas/StartSpread'
          - type: 'null'
        sample:
          type:
          - boolean
          - 'null'
          description: Whether the trace is a sample of the traffic, and not all of it.
        channel:
          oneOf:
          - $ref: '#/components/schemas/Channel'
          - type: 'null'
        key_clock:
          oneOf:
          - $ref: '#/components/schemas/KeyClock'
          - type: 'null'
        transport:
          oneOf:
          - $ref: '#/components/schemas/Transport'
          - type: 'null'
        overhead:
          oneOf:
          - $ref: '#/components/schemas/Overhead'
          - type: 'null'
        holds:
          oneOf:
          - $ref: '#/components/schemas/Holds'
          - type: 'null'
      additionalProperties: false
      examples:
      - line_rate: 1 Gbit/s
        spread: 0
    TraceFile:
      type: string
      format: binary
      description: The file itself, in any of the formats, and perhaps gzipped.
    TraceKind:
      type: string
      enum:
      - frames
      - packets
    TraceList:
      type: object
      required:
      - traces
      properties:
        traces:
          type: array
          items:
            $ref: '#/components/schemas/Trace'
    Transport:
      type: string
      description: How frames travel. Each adds the bytes of its container, its protocol and Ethernet that the trace lacks.
      enum:
      - rtp
      - ts_udp
      - ts_rtp
      - srt
      - rtmp
      - hls_ts
      - hls_fmp4
      - none
    Values:
      type: string
      enum:
      - sizes
      - rates
      - counter
    Varied:
      oneOf:
      - $ref: '#/components/schemas/Whole'
      - $ref: '#/components/schemas/All'
      description: A source's index, or `all`.
    Verdict:
      type: object
      required:
      - link
      - decision
      - mode
      - foreseen
      - evidence
      properties:
        link:
          type: string
        decision:
          $ref: '#/components/schemas/Decision'
          description: Only `admit` passes a link that enforces.
        mode:
          $ref: '#/components/schemas/Mode'
        foreseen:
          type: boolean
          description: Whether it had been decided before, so that this call needed no simulation.
        evidence:
          $ref: '#/components/schemas/Estimate'
    WaitingMethod:
      type: string
      enum:
      - auto
      - hybrid
      - packet_event
    WaitingTime:
      type: object
      required:
      - points
      - quantiles
      - mean
      - jitter
      - drop_rate
      - method
      - load
      - foreground_share
      - stopped
      - samples
      - packets
      - seed
      - warnings
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/TailPoint'
          description: P(wait > threshold), in seconds, over the foreground packets that are not dropped.
        quantiles:
          type: array
          items:
            $ref: '#/components/schemas/Quantile'
        mean:
          $ref: '#/components/schemas/Figure'
          description: In seconds.
        jitter:
          type:
          - number
          - 'null'
          format: double
          description: The standard deviation of the wait, in seconds.
        drop_rate:
          $ref: '#/components/schemas/Figure'
          description: The share of the foreground packets that are dropped. `hybrid` has no estimate if the buffer can fill.
        method:
          $ref: '#/components/schemas/WaitingMethod'
        load:
          type: number
          format: double
        foreground_share:
          type: number
          format: double
          description: The foreground's mean rate over the background's.
        stopped:
          $ref: '#/components/schemas/Stopped'
        samples:
          type: integer
          format: int64
          description: Independent replications, and the foreground packets in them.
          minimum: 0
        packets:
          type: integer
          format: int64
          minimum: 0
        seed:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    WaitingTimeRequest:
      type: object
      required:
      - background
      - foreground
      - capacity
      properties:
        background:
          type: array
          items:
            $ref: '#/components/schemas/PacketSource'
        foreground:
          type: array
          items:
            $ref: '#/components/schemas/PacketSource'
        capacity:
          $ref: '#/components/schemas/Rate'
        buffer:
          oneOf:
          - $ref: '#/components/schemas/Buffer'
            description: Unlimited by default.
          - type: 'null'
        thresholds:
          type: array
          items:
            $ref: '#/components/schemas/Seconds'
          description: The waits at which the tail must be precise. Without them, the mean must.
        quantiles:
          type: array
          items:
            type: number
            format: double
          description: By default 0.5, 0.9, 0.99 and 0.999.
        method:
          oneOf:
          - $ref: '#/components/schemas/WaitingMethod'
          - type: 'null'
        relative_error:
          type:
          - number
          - 'null'
          format: double
          description: The interval's half-width over the estimate. 0.1 by default.
          maximum: 1
          exclusiveMinimum: 0
        confidence:
          type:
          - number
          - 'null'
          format: double
          description: The level of the interval and of the bounds. 0.95 by default.
          minimum: 0.5
          exclusiveMaximum: 1
        deadline:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: The time allowed, set-up and queueing included. 10 s by default.
          - type: 'null'
        seed:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: By default it is derived from the question.
          - type: 'null'
      additionalProperties: false
      examples:
      - background:
        - trace: synthetic-lan
          count: 25
        foreground:
        - trace: synthetic-call
          count: 3
        capacity: 100 Mbit/s
    Whereabouts:
      type: object
      required:
      - edge
      - trace
      - viewers
      properties:
        edge:
          type:
          - string
          - 'null'
          description: Null where the gate has none with the viewers' links.
        trace:
          type: string
        viewers:
          type: integer
          format: int64
    Whole:
      type: integer
      format: int64
      description: A whole number from 0 to 2^53 - 1.
      minimum: 0
    WithMargin:
      type: object
      description: The risk with each sample raised by its margin. That is calibrated on real video, and is no guarantee.
      required:
      - factor
      - estimate
      - interval
      - upper_bound
      properties:
        factor:
          type: number
          format: double
          description: How many times the link's mean traffic is raised.
        estimate:
          type:
          - number
          - 'null'
          format: double
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
          description: '`decision` holds this against the target.'
        proved:
          type: boolean
  securitySchemes:
    token:
      type: http
      scheme: bearer
