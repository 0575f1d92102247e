# It needs the image in a place that the cluster can pull from, and a secret:
#   kubectl create secret generic overbrim \
#     --from-literal=OVERBRIM_DATABASE=postgres://... --from-literal=OVERBRIM_ADMIN_TOKEN=...
apiVersion: apps/v1
kind: Deployment
metadata:
  name: overbrim
spec:
  selector:
    matchLabels:
      app: overbrim
  template:
    metadata:
      labels:
        app: overbrim
    spec:
      automountServiceAccountToken: false
      # The service's own OVERBRIM_PORT and the like would only clutter the settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: overbrim
          image: overbrim:0.1.0
          envFrom:
            - secretRef:
                name: overbrim
          ports:
            - name: http
              containerPort: 8080
          resources:
            requests:
              cpu: "2"
              memory: 1Gi
            limits:
              cpu: "2"
              memory: 4Gi
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 3
          # Not /readyz: gates must hear their viewers while the database is down, or those lose their places.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              # Requests keep coming until every node has heard that this pod is going.
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
