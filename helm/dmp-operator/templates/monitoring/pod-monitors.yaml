{{- $monitors := .Values.monitoring.podMonitors }}
{{- if $monitors.enabled }}
{{- range $part := list "operator" "nodes" }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "dmp.name" $ }}{{ if eq $part "nodes" }}-nodes{{ end }}
  namespace: {{ $monitors.namespace | default $.Release.Namespace }}
  labels: {{- merge (include "dmp.labels" $ | fromYaml) $monitors.labels | toYaml | nindent 4 }}
spec:
  {{- if eq $part "operator" }}
  namespaceSelector:
    matchNames: [{{ $.Release.Namespace | quote }}]
  selector:
    matchLabels: {{- include "dmp.selector" $ | nindent 6 }}
  podTargetLabels: [app.kubernetes.io/name]
  {{- else }}
  namespaceSelector:
    {{- with $.Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/name: dmp-node
      app.kubernetes.io/managed-by: dmp-operator
  podTargetLabels: [app.kubernetes.io/name, dmp.mesh/cluster, dmp.mesh/node]
  {{- end }}
  podMetricsEndpoints:
    - port: admin
      # The operator's metrics name the namespace of each resource. A node's image is its owner's
      # choice, so it may not name its own.
      honorLabels: {{ eq $part "operator" }}
      {{- range $field := list "interval" "scrapeTimeout" "relabelings" "metricRelabelings" }}
      {{- with get $monitors $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
{{- end }}
{{- end }}
