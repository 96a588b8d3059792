{{- $dashboards := .Values.monitoring.dashboards }}
{{- if $dashboards.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "dmp.name" . }}-dashboards
  namespace: {{ $dashboards.namespace | default .Release.Namespace }}
  labels: {{- merge (include "dmp.labels" . | fromYaml) $dashboards.labels | toYaml | nindent 4 }}
  {{- with $dashboards.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
data: {{- (.Files.Glob "files/dashboards/*.json").AsConfig | nindent 2 }}
{{- end }}
