apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
  - curation.yaml
images:
  - name: ofd-stream
    newName: registry.example.com/ofd-stream
    newTag: 0.1.0
# The map's name holds a hash of these files, so changing one restarts the pods in turn.
configMapGenerator:
  - name: ofd-stream
    files:
      - pipeline.toml
