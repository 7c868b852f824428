# Scales the workers on the queue's depth, down to none. KEDA reads it from the server itself, so
# no Prometheus is needed, but ca.pem must be among the authorities that KEDA's operator trusts.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: residua-worker
spec:
  scaleTargetRef:
    name: residua-worker
  minReplicaCount: 0
  maxReplicaCount: 100
  pollingInterval: 10
  cooldownPeriod: 120
  triggers:
    - type: metrics-api
      metadata:
        url: https://residua-server.residua:7471/metrics
        format: prometheus
        valueLocation: residua_queue_depth
        # A worker for each 200 unfinished tasks.
        targetValue: "200"
        authMode: bearer
      authenticationRef:
        name: residua
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: residua
spec:
  secretTargetRef:
    - { parameter: token, name: residua, key: worker.token }
