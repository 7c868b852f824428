apiVersion: v1
kind: Service
metadata:
  name: residua-server
spec:
  selector:
    app.kubernetes.io/name: residua-server
  ports:
    - { name: grpc, port: 7470 }
    - { name: https, port: 7471 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: residua-server
spec:
  # One server owns the state. Workers and clients wait while it restarts.
  replicas: 1
  serviceName: residua-server
  selector:
    matchLabels:
      app.kubernetes.io/name: residua-server
  template:
    metadata:
      labels:
        app.kubernetes.io/name: residua-server
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service puts variables named RESIDUA_SERVER_* into every pod.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: server
          image: residua
          command:
            - residua-server
            - --listen=0.0.0.0:7470
            - --http=0.0.0.0:7471
            - --state=/var/lib/residua
            - --credentials=/etc/residua
            - --threads=4
            - --log-format=json
          ports:
            - { name: grpc, containerPort: 7470 }
            - { name: https, containerPort: 7471 }
          # Kubernetes' gRPC probes cannot speak TLS. /healthz answers once jobs are taken up.
          startupProbe:
            httpGet: &health { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: *health
            timeoutSeconds: 5
          livenessProbe:
            httpGet: *health
            timeoutSeconds: 10
            periodSeconds: 20
          resources:
            requests: { cpu: "4", memory: 8Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: state, mountPath: /var/lib/residua }
            - { name: credentials, mountPath: /etc/residua, readOnly: true }
      volumes:
        - name: credentials
          secret: { secretName: residua }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 200Gi }
