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

{{- define "dmp.image" -}}
{{ required "Set image to one built from the Dockerfile, or run `make deploy`, which does both." .Values.image }}
{{- end }}

{{/* The fields of a pod's spec that `values` may set. */}}
{{- define "dmp.podSettings" -}}
# A Service named dmp-http would otherwise set DMP_HTTP_PORT to a URL.
enableServiceLinks: false
securityContext: {{- toYaml .values.podSecurityContext | nindent 2 }}
{{- with .root.Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $field := list "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with get $.values $field }}
{{ $field }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* The fields of a container that `values` may set, and those that are always the same. */}}
{{- define "dmp.containerSettings" -}}
image: {{ include "dmp.image" .root | quote }}
{{- with .root.Values.imagePullPolicy }}
imagePullPolicy: {{ . }}
{{- end }}
resources: {{- toYaml .values.resources | nindent 2 }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}

{{/* The annotations that ask Prometheus to scrape a port. */}}
{{- define "dmp.scrapeAnnotations" -}}
prometheus.io/scrape: "true"
prometheus.io/port: {{ . | quote }}
prometheus.io/path: /metrics
{{- end }}
