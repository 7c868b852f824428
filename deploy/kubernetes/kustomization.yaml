# Push the image of deploy/docker to your registry and name it below. Then:
#   residua-server credentials secrets --host residua-server --host residua-server.residua
#   kubectl create namespace residua
#   kubectl --namespace residua create secret generic residua --from-file secrets
#   kubectl apply --kustomize .
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: residua
images:
  - name: residua
    newName: residua
    newTag: 0.1.0
resources:
  - server.yaml
  - workers.yaml
  # It needs KEDA. Without it, leave this out and use `kubectl scale`.
  - scaling.yaml
