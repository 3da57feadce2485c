# One is enough. While it is down, workers go on cleaning and decisions wait in their topic.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ofd-stream-curation
  labels: &labels
    app.kubernetes.io/name: ofd-stream
    app.kubernetes.io/component: curation
spec:
  serviceName: ofd-stream-curation
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: curation
          image: ofd-stream
          args: [curate, -c, /etc/ofd-stream/pipeline.toml]
          envFrom:
            - secretRef: {name: ofd-stream-kafka}
          env:
            - name: OFD_STREAM_TOKEN
              valueFrom:
                secretKeyRef: {name: ofd-stream-page, key: token}
          ports:
            - {name: page, containerPort: 6066}
          startupProbe:
            httpGet: {path: /healthz, port: page}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: page}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: page}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/ofd-stream, readOnly: true}
            - {name: state, mountPath: /var/lib/ofd-stream}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: ofd-stream}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: ofd-stream-curation
  labels: &labels
    app.kubernetes.io/name: ofd-stream
    app.kubernetes.io/component: curation
spec:
  clusterIP: None
  selector: *labels
  ports:
    - {name: page, port: 6066, targetPort: page}
