apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: overbrim
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: overbrim
  minReplicas: 2
  # Each replica opens up to 8 connections, a rolling update can double the replicas, and PostgreSQL allows 100.
  maxReplicas: 5
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 60
