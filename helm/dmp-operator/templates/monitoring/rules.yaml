{{- $alerts := .Values.monitoring.alerts }}
{{- if $alerts.enabled }}
{{- $known := list }}
{{- $groups := list }}
{{- range (.Files.Get "files/alerts.yaml" | fromYaml).groups }}
  {{- $rules := list }}
  {{- range $rule := .rules }}
    {{- $known = append $known .alert }}
    {{- $_ := mergeOverwrite .labels $alerts.alertLabels }}
    {{- with $alerts.runbookUrl }}
      {{- $_ := set $rule.annotations "runbook_url" (printf "%s#%s" . (lower $rule.alert)) }}
    {{- end }}
    {{- if not (has .alert $alerts.disabled) }}
      {{- $rules = append $rules . }}
    {{- end }}
  {{- end }}
  {{- $groups = append $groups (dict "name" .name "rules" $rules) }}
{{- end }}
{{- range $alerts.disabled }}
  {{- if not (has . $known) }}
    {{- fail (printf "monitoring.alerts.disabled: there is no alert %s" .) }}
  {{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "dmp.name" . }}
  namespace: {{ $alerts.namespace | default .Release.Namespace }}
  labels: {{- merge (include "dmp.labels" . | fromYaml) $alerts.labels | toYaml | nindent 4 }}
spec:
  groups: {{- toYaml $groups | nindent 4 }}
{{- end }}
