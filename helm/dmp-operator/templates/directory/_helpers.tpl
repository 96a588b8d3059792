{{- define "dmp.directory.name" -}}
{{ printf "%s-directory" (trimSuffix "-operator" .Release.Name) }}
{{- end }}

{{/* A Deployment's selector is immutable, so this can never change. */}}
{{- define "dmp.directory.selector" -}}
app.kubernetes.io/name: dmp-directory
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "dmp.directory.labels" -}}
{{ merge (include "dmp.directory.selector" . | fromYaml) (include "dmp.labels" . | fromYaml) | toYaml }}
{{- end }}

{{- define "dmp.directory.metadata" -}}
name: {{ include "dmp.directory.name" . }}
namespace: {{ .Release.Namespace }}
labels: {{- include "dmp.directory.labels" . | nindent 2 }}
{{- end }}
