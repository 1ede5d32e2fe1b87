# A sweep in eight shards, as a Kubernetes indexed Job. docs/deployment.md has the commands.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sweep-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 5Gi}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep
spec:
  completionMode: Indexed
  # Change these two together with the N of --shard.
  completions: 8
  parallelism: 8
  # A pod that is tried again resumes its shard.
  backoffLimitPerIndex: 3
  podFailurePolicy:
    rules:
      # A mistake in the sweep file is the same at every try.
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: {fsGroup: 65532}
      containers:
        - name: sweep
          image: formicary:0.2.0
          # Without --jobs, a pod would start a run for every core of its machine.
          args:
            - sweep
            - /sweep/sweep.toml
            - --shard=$(JOB_COMPLETION_INDEX)/8
            - --jobs=2
            - --out=/data/shard-$(JOB_COMPLETION_INDEX)
          resources:
            requests: {cpu: "2", memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: sweep, mountPath: /sweep, readOnly: true}
            - {name: results, mountPath: /data}
      volumes:
        - name: sweep
          configMap: {name: sweep}
        - name: results
          persistentVolumeClaim: {claimName: sweep-results}
