{{- define "dmp.name" -}}
{{ printf "%s-operator" (trimSuffix "-operator" .Release.Name) }}
{{- end }}

{{/* A Deployment's selector is immutable, so this can never change. */}}
{{- define "dmp.selector" -}}
app.kubernetes.io/name: dmp-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "dmp.labels" -}}
{{ include "dmp.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}
