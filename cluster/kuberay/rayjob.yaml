# A sweep on Kubernetes, with the KubeRay operator: kubectl apply -f cluster/kuberay/rayjob.yaml
# Only the head mounts the volume, since the driver sends instances to the workers. To resume,
# delete the RayJob and apply this again: the volume keeps the results.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: pbcount-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: pbcount
spec:
  entrypoint: pbcount sweep /opt/pbcount/jobs/demo.yaml --address auto --out /data/results/demo
  shutdownAfterJobFinishes: true
  backoffLimit: 3 # Each new try resumes.
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams: {num-cpus: "0", object-store-memory: "1000000000"}
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: &image pbcount:latest # Change this to where you pushed the image.
              resources:
                requests: {cpu: "2", memory: 6Gi}
                limits: {cpu: "2", memory: 6Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: pbcount-data}
    workerGroupSpecs:
      - groupName: counters
        replicas: 0
        minReplicas: 0
        maxReplicas: 20
        # Room for four runs of 4 GiB. The rest of the pod's memory is for Ray itself.
        rayStartParams: {memory: "17179869184", object-store-memory: "500000000"}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  requests: {cpu: "4", memory: 18Gi}
                  limits: {cpu: "4", memory: 18Gi}
