# UNTESTED on a cluster. kubernetes.sh runs these two Jobs in turn.
#
# They need the image of examples/Dockerfile in a registry that the cluster can reach, and a
# ReadWriteMany claim named ltune-work that holds plant.yaml, supports file locks, and lets
# the image's user, 65532, write.
apiVersion: batch/v1
kind: Job
metadata:
  name: ltune-shards
spec:
  completionMode: Indexed
  completions: 8 # the number of shards; it appears in both commands below too
  parallelism: 8
  backoffLimit: 16 # a pod that is run again resumes its shard
  template:
    spec:
      restartPolicy: Never
      securityContext: {fsGroup: 65532}
      containers:
        - name: shard
          image: ltune:latest # replace with yours, in all three places
          workingDir: /work
          command: [ltune, build, plant.yaml, --shard, $(SHARD)/8, --workers, "4"]
          env:
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
          resources:
            requests: {cpu: "4", memory: 256Mi}
          volumeMounts: [{name: work, mountPath: /work}]
      volumes: [{name: work, persistentVolumeClaim: {claimName: ltune-work}}]
---
apiVersion: batch/v1
kind: Job
metadata:
  name: ltune-merge
spec:
  suspend: true # Kubernetes has no dependencies between jobs
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      securityContext: {fsGroup: 65532}
      initContainers:
        - name: merge
          image: ltune:latest
          workingDir: /work
          command: [ltune, merge, -o, plant.ltdb, plant.shard-*-of-8.ltdb] # ltune expands the pattern
          volumeMounts: [{name: work, mountPath: /work}]
      containers:
        - name: refine # does nothing unless the spec has max_regret
          image: ltune:latest
          workingDir: /work
          command: [ltune, build, plant.ltdb, --workers, "4"]
          resources:
            requests: {cpu: "4", memory: 256Mi}
          volumeMounts: [{name: work, mountPath: /work}]
      volumes: [{name: work, persistentVolumeClaim: {claimName: ltune-work}}]
