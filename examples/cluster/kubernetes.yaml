# UNTESTED: this manifest has never run on a cluster.
#
# It needs an image with ltune on its PATH, and a ReadWriteMany claim named
# ltune-work that holds plant.yaml and supports file locks.
#
#   kubectl apply -f kubernetes.yaml
#   kubectl wait --for=condition=complete --timeout=24h job/ltune-shards
#   kubectl patch job ltune-merge -p '{"spec":{"suspend":false}}'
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
      containers:
        - name: shard
          image: ltune:latest # replace with yours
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
          command: [ltune, build, plant.yaml, --workers, "4"]
          resources:
            requests: {cpu: "4", memory: 256Mi}
          volumeMounts: [{name: work, mountPath: /work}]
      volumes: [{name: work, persistentVolumeClaim: {claimName: ltune-work}}]
