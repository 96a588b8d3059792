{{- if .Values.directory.enabled }}
apiVersion: v1
kind: Service
metadata:
  {{- include "dmp.directory.metadata" . | nindent 2 }}
  {{- with .Values.directory.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.directory.service.type }}
  selector: {{- include "dmp.directory.selector" . | nindent 4 }}
  ports:
    - { name: http, port: 80, targetPort: http }
{{- end }}
