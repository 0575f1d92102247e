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
        description: 'One of several Prometheus series: its number from 1, a part of its labels, or `sum`.'
        required: false
        schema:
          type: string
      - name: stream
        in: query
        description: The index of the ffprobe stream to keep.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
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
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/TraceFile'
        required: true
      responses:
        '200':
          description: The name had this content.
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
        description: 'One of several Prometheus series: its number from 1, a part of its labels, or `sum`.'
        required: false
        schema:
          type: string
      - name: stream
        in: query
        description: The index of the ffprobe stream to keep.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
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
      summary: List the links
      operationId: list_links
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
      summary: Delete a link that no reservation holds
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
    Alignment:
      type: string
      description: How the sources' frames line up.
      enum:
      - slotted
      - free
    Amount:
      oneOf:
      - type: number
        format: double
      - type: string
      description: 'A value of the swept quantity: a number in its base unit, or text with a unit.'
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
        meets_target:
          type:
          - boolean
          - 'null'
          description: 'Given with a `target`: whether `upper_bound` is within it.'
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
        sweep:
          $ref: '#/components/schemas/Axis'
        vary:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: The index of the source whose count is swept. 0 by default.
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
          description: The mean rate over the capacity.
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
          description: Null where a bound decided without sampling, or the deadline came before any sample.
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
          description: Holds at `confidence` for any sample size and stopping rule, with no normal approximation.
        lower_bound:
          type: number
          format: double
          description: The same guarantee from below.
        decision:
          oneOf:
          - $ref: '#/components/schemas/Decision'
            description: Given with a `target`.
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
        target:
          type:
          - number
          - 'null'
          format: double
          description: Stop as soon as the answer is known to be on one side of this probability.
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
    FrameRate:
      type:
      - number
      - string
      description: a frame rate such as 25 or "30000/1001"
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
    LinkList:
      type: object
      required:
      - links
      properties:
        links:
          type: array
          items:
            $ref: '#/components/schemas/Link'
    LinkLoss:
      allOf:
      - $ref: '#/components/schemas/Estimate'
      - type: object
        required:
        - name
        properties:
          name:
            type: string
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
      additionalProperties: false
      examples:
      - capacity: 100 Mbit/s
        buffer: 50 ms
        target: 1e-6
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
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: Null where a link has bounds only.
        interval:
          $ref: '#/components/schemas/Interval'
        upper_bound:
          type: number
          format: double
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
        frames:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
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
          - type: 'null'
        slot:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
          - type: 'null'
        frame_rate:
          oneOf:
          - $ref: '#/components/schemas/FrameRate'
          - type: 'null'
        unit:
          type:
          - string
          - 'null'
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
        on:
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
            description: A frame's packets follow each other at this rate. By default they are spread over its slot.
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
        target:
          type: number
          format: double
        evidence:
          $ref: '#/components/schemas/Estimate'
          description: The estimate at `value`, from samples that the search never saw. Its `upper_bound` is within the target.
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
        target:
          type: number
          format: double
          exclusiveMaximum: 1
          exclusiveMinimum: 0
        solve_for:
          $ref: '#/components/schemas/Axis'
        vary:
          oneOf:
          - $ref: '#/components/schemas/Whole'
            description: The index of the source whose count is solved for. 0 by default.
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
      description: 'a rate: a number of bit/s, or text such as "85 Mbit/s", "85Mbps" or "2 MB/s"'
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
          description: Which series, stream or flow was kept.
          default: null
    Refusal:
      anyOf:
      - allOf:
        - $ref: '#/components/schemas/Problem'
        - $ref: '#/components/schemas/Admission'
      - $ref: '#/components/schemas/Problem'
      description: A problem document. With the code `refused`, it also has the decision's members.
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
    Renewal:
      type: object
      properties:
        ttl:
          oneOf:
          - $ref: '#/components/schemas/Seconds'
            description: From now. By default the one that the reservation was made with.
          - type: 'null'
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
      - links
      - sources
      properties:
        links:
          type: array
          items:
            type: string
          description: The call is admitted on all of these links, or on none.
          maxItems: 64
          minItems: 1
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
    Seconds:
      type:
      - number
      - string
      description: 'a time: a number of seconds, or text such as "40 ms" or "5 min"'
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
      description: Independent streams of one kind. Give one of `trace`, `frames`, `on_off` and `leaky_bucket`.
      properties:
        trace:
          type:
          - string
          - 'null'
          description: A stored trace's name.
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
      additionalProperties: false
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
    Stopped:
      type: string
      description: Why the computation ended.
      enum:
      - precision
      - decision
      - deadline
      - exact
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
      additionalProperties: false
    Survey:
      type: object
      required:
      - warnings
      properties:
        load:
          type:
          - number
          - 'null'
          format: double
          description: The mean rate over the capacity. This and the rest are null if the service was too busy to find them.
        risk:
          oneOf:
          - $ref: '#/components/schemas/Estimate'
          - type: 'null'
        over_target:
          type:
          - boolean
          - 'null'
          description: Whether the present mix would be refused.
        headroom:
          oneOf:
          - $ref: '#/components/schemas/Headroom'
          - type: 'null'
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
            description: Null where a bound decided without sampling, or the deadline came before any sample.
          interval:
            $ref: '#/components/schemas/Interval'
          upper_bound:
            type: number
            format: double
            description: Holds at `confidence` for any sample size and stopping rule, with no normal approximation.
          lower_bound:
            type: number
            format: double
            description: The same guarantee from below.
          decision:
            oneOf:
            - $ref: '#/components/schemas/Decision'
              description: Given with a `target`.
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
          target:
            type: number
            format: double
          evidence:
            $ref: '#/components/schemas/Estimate'
            description: The estimate at `value`, from samples that the search never saw. Its `upper_bound` is within the target.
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
            description: The share of the foreground packets that are dropped.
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
      type: object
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
        synthetic:
          type: boolean
          description: Whether it is one of the built-in examples, which no real network carried.
        read_as:
          $ref: '#/components/schemas/ReadAs'
        warnings:
          type: array
          items:
            type: string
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
    Values:
      type: string
      enum:
      - sizes
      - rates
      - counter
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
          description: The share of the foreground packets that are dropped.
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
    Whole:
      type: integer
      format: int64
      description: A whole number from 0 to 2^53 - 1.
      minimum: 0
  securitySchemes:
    token:
      type: http
      scheme: bearer
