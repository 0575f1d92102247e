apiVersion: v1
kind: Service
metadata:
  name: overbrim
spec:
  selector:
    app: overbrim
  ports:
    - name: http
      port: 80
      targetPort: http
