# Formicary on Kubernetes. docs/deployment.md says how to make the secret and apply this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: formicary

resources:
  - controller.yaml
  - agent.yaml
  - prometheus.yaml
  - grafana.yaml
  - ../prometheus
  - ../grafana

patches:
  - path: confined.yaml
    target: {group: apps}

labels:
  - pairs: {app.kubernetes.io/part-of: formicary}
    includeSelectors: true

images:
  # Set newName to where you pushed the image.
  - {name: formicary, newName: formicary, newTag: 0.2.0}
  - {name: prom/prometheus, newTag: v3.14.0}
  - {name: grafana/grafana, newTag: 13.2.4}

replicas:
  - {name: agent, count: 4}
