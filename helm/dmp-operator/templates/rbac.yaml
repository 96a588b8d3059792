apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "dmp.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "dmp.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "dmp.name" . }}
  labels: {{- include "dmp.labels" . | nindent 4 }}
rules:
  - apiGroups: [dmp.mesh]
    resources: [dmpclusters]
    verbs: [list, watch]
  - apiGroups: [dmp.mesh]
    resources: [dmpnodes]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [dmp.mesh]
    resources: [dmpclusters/status, dmpnodes/status]
    verbs: [patch]
  # Where owner references are policed, blockOwnerDeletion takes this, and adopting takes delete.
  - apiGroups: [dmp.mesh]
    resources: [dmpclusters/finalizers, dmpnodes/finalizers]
    verbs: [update]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: ['']
    resources: [services, configmaps]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [networking.k8s.io]
    resources: [ingresses, networkpolicies]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: ['']
    resources: [persistentvolumeclaims]
    verbs: [get, list, watch, create, patch]
  # An annotation on a pod makes the kubelet refresh its mounted files at once.
  - apiGroups: ['']
    resources: [pods]
    verbs: [list, watch, patch]
  - apiGroups: ['']
    resources: [secrets]
    verbs: [get, create]
  - apiGroups: ['']
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "dmp.name" . }}
  labels: {{- include "dmp.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "dmp.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "dmp.name" . }}
    namespace: {{ .Release.Namespace }}
