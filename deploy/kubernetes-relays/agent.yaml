apiVersion: apps/v1
kind: Deployment
metadata:
  name: agent
  namespace: formicary
spec:
  template:
    spec:
      containers:
        - name: agent
          env:
            - {name: FORMICARY_SOCKET, value: /run/formicary/relay.sock}
          volumeMounts:
            - {name: socket, mountPath: /run/formicary, readOnly: true}
      volumes:
        - name: socket
          hostPath: {path: /run/formicary, type: DirectoryOrCreate}
