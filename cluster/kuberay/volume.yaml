# The instances and the results. It is apart from the job, so that deleting the job keeps them.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: pbcount-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
