# A worker that keeps its name and volume fences its old self at once, and has nothing to restore.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ofd-stream-worker
  labels: &labels
    app.kubernetes.io/name: ofd-stream
    app.kubernetes.io/component: worker
spec:
  serviceName: ofd-stream-worker
  replicas: 3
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
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: worker
          image: ofd-stream
          args: [run, -c, /etc/ofd-stream/pipeline.toml]
          envFrom:
            - secretRef: {name: ofd-stream-kafka}
          ports:
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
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
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: ofd-stream-worker
  labels: &labels
    app.kubernetes.io/name: ofd-stream
    app.kubernetes.io/component: worker
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # Prometheus finds the workers here, ready or not
  selector: *labels
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ofd-stream-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ofd-stream
      app.kubernetes.io/component: worker
