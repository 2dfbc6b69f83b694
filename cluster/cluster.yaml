# A Dask cluster that grows with its work. For `kubectl apply`, or `eos-study run --kubernetes`.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: eos-study
  namespace: eos-study
spec:
  worker:
    replicas: 1
    spec:
      automountServiceAccountToken: false
      securityContext: &pod-security
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001  # the group that must be able to write to the volume
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      volumes: &volumes
        - {name: tmp, emptyDir: {}}
        # For S3 alone, remove this volume and its mount below.
        - {name: results, persistentVolumeClaim: {claimName: eos-study-results}}
      containers:
        - name: worker
          image: &image eos-study:1.2.0
          # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --host, $(POD_IP), --nthreads, "1",
                 --memory-limit, 1GiB, --dashboard-address, "$(POD_IP):8788"]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            # Without these, glibc maps and unmaps every array.
            - {name: MALLOC_TRIM_THRESHOLD_, value: "134217728"}
            - {name: MALLOC_MMAP_THRESHOLD_, value: "33554432"}
          envFrom: &credentials
            - secretRef: {name: eos-study-s3, optional: true}
          ports:
            - {name: http-dashboard, containerPort: 8788}
          resources:
            requests: {cpu: "1", memory: 640Mi}
            limits: {memory: 1Gi}
          readinessProbe: &ready
            httpGet: {path: /health, port: http-dashboard}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe: &alive
            httpGet: {path: /health, port: http-dashboard}
            initialDelaySeconds: 30
            periodSeconds: 20
            timeoutSeconds: 15
          securityContext: &security
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: tmp, mountPath: /tmp}
            - {name: results, mountPath: /results}
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: *pod-security
      volumes:
        - {name: tmp, emptyDir: {}}
      containers:
        - name: scheduler
          image: *image
          # A port-forward arrives on the pod's loopback, so the scheduler takes every interface.
          args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
          ports:
            - {name: tcp-comm, containerPort: 8786}
            - {name: http-dashboard, containerPort: 8787}
          resources:
            requests: {cpu: 250m, memory: 384Mi}
            limits: {memory: 1Gi}
          readinessProbe: *ready
          livenessProbe: *alive
          securityContext: *security
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
    service:
      type: ClusterIP
      selector: {dask.org/cluster-name: eos-study, dask.org/component: scheduler}
      ports:
        - {name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard}
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: eos-study
  namespace: eos-study
spec:
  cluster: eos-study
  minimum: 1
  maximum: 16
