# ../kubernetes with a relay on each machine, and that machine's agents behind it.
# They meet in a folder of the machine, which the namespace's Pod Security level must allow.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: formicary

resources:
  - ../kubernetes
  - relay.yaml

patches:
  - path: agent.yaml

images:
  # Set newName as in ../kubernetes.
  - {name: formicary, newName: formicary, newTag: 0.2.0}
  - {name: busybox, newTag: 1.36.1}
