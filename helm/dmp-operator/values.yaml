# The image of the operator, and of new nodes whose spec names none. `make deploy` builds and sets it.
image: ''
# For the operator's pod. Nodes take theirs from their spec.
imagePullSecrets: []

crds:
  # Turn this off if something else installs the files in crds/.
  enabled: true

# debug, info, warn or error
logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 192Mi
  limits:
    memory: 512Mi

podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault

podAnnotations: {}
podLabels: {}
priorityClassName: ''
nodeSelector: {}
tolerations: []
affinity: {}
