apiVersion: apps/v1
kind: Deployment
metadata:
  name: residua-worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: residua-worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: residua-worker
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # On SIGTERM a worker finishes its task and delivers it.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: residua
          command:
            - residua-worker
            - --server=residua-server:7470
            - --tls-ca=/etc/residua/ca.pem
            - --token-file=/etc/residua/worker.token
            - --cache=/var/cache/residua
            - --cache-size=10GiB
            - --threads=$(CPUS)
            - --log-format=json
          env:
            - name: CPUS
              valueFrom:
                resourceFieldRef: { resource: requests.cpu }
          # No probes: nothing calls a worker, and the server takes tasks from a silent one.
          resources:
            requests: { cpu: "8", memory: 16Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: cache, mountPath: /var/cache/residua }
            - { name: credentials, mountPath: /etc/residua, readOnly: true }
      volumes:
        - name: cache
          emptyDir: { sizeLimit: 12Gi }
        - name: credentials
          secret:
            secretName: residua
            items:
              - { key: ca.pem, path: ca.pem }
              - { key: worker.token, path: worker.token }
