apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: relay
  labels: {app.kubernetes.io/part-of: formicary}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: relay}
  template:
    metadata:
      labels: {app.kubernetes.io/name: relay, app.kubernetes.io/part-of: formicary}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The kubelet makes the folder as root, and `fsGroup` does not apply to a hostPath.
      initContainers:
        - name: own-folder
          image: busybox
          command: [chown, "65532:65532", /run/formicary]
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL], add: [CHOWN]}
          volumeMounts:
            - {name: socket, mountPath: /run/formicary}
      containers:
        - name: relay
          image: formicary
          args: [relay, --socket=/run/formicary/relay.sock]
          env:
            - {name: FORMICARY_CONTROLLER, value: "http://controller:7460"}
            - {name: FORMICARY_TOKEN_FILE, value: /secrets/token}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          # No CPU limit: a throttled relay holds up the whole run.
          resources:
            requests: {cpu: 500m, memory: 64Mi}
          volumeMounts:
            - {name: socket, mountPath: /run/formicary}
            - {name: token, mountPath: /secrets, readOnly: true}
      volumes:
        - name: socket
          hostPath: {path: /run/formicary, type: DirectoryOrCreate}
        - name: token
          secret: {secretName: formicary-token}
