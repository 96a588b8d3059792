{{/* A role and its binding to the operator: in `namespace`, or with none, across the cluster. */}}
{{- define "dmp.grant" -}}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) -}}
{{- $metadata := dict "name" .name "labels" (include "dmp.labels" .root | fromYaml) -}}
{{- with .namespace }}{{ $_ := set $metadata "namespace" . }}{{ end -}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata: {{- toYaml $metadata | nindent 2 }}
rules: {{- .rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "dmp.name" .root }}
    namespace: {{ .root.Release.Namespace }}
{{- end }}

{{- $name := include "dmp.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "dmp.labels" . | nindent 4 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- range .Values.watchNamespaces | default (list "") }}
{{ include "dmp.grant" (dict "root" $ "name" $name "namespace" . "rules" (include "dmp.rules" $)) }}
{{- end }}
{{ include "dmp.grant" (dict "root" . "name" (print $name "-lease") "namespace" .Release.Namespace "rules" (include "dmp.leaseRules" .)) }}
