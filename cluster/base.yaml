# What the cluster and the job both need: a namespace, a fence around it, and a shared volume.
apiVersion: v1
kind: Namespace
metadata:
  name: eos-study
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Whoever reaches a Dask scheduler or worker can run code on it. So only Dask's own pods in this
# namespace may connect, and the operator, which asks the scheduler how many workers it wants.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dask-only
  namespace: eos-study
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: dask.org/cluster-name, operator: Exists}
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
      ports:
        - {protocol: TCP, port: 8786}
        - {protocol: TCP, port: 8787}
---
# Workers on several nodes write here at once, so the storage class must offer ReadWriteMany, as NFS,
# CephFS, EFS and Filestore do. With most default classes the claim, and every worker, stays Pending.
# The group 10001 must be able to write. NFS ignores fsGroup: give the export's folder to that group.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: eos-study-results
  namespace: eos-study
spec:
  accessModes: [ReadWriteMany]
  # storageClassName: your-shared-class
  resources:
    requests:
      storage: 5Gi
