{{- $directory := .Values.directory }}
{{- if $directory.enabled }}
{{- $settings := dict "root" . "values" $directory }}
{{- $key := $directory.signingKey.secretRef }}
{{- if not $directory.seeds }}
{{- fail "Set directory.seeds to the nodes or zones that a crawl starts from." }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "dmp.directory.metadata" . | nindent 2 }}
spec:
  replicas: 1
  selector:
    matchLabels: {{- include "dmp.directory.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "dmp.directory.labels" . | fromYaml) $directory.podLabels | toYaml | nindent 8 }}
      {{- with $directory.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      {{- include "dmp.podSettings" $settings | nindent 6 }}
      containers:
        - name: directory
          {{- include "dmp.containerSettings" $settings | nindent 10 }}
          args:
            - directory
            {{- range $directory.seeds }}
            - {{ print "--seed=" . | quote }}
            {{- end }}
            - --key
            - /etc/dmp/key/seed
            - --out
            - /var/lib/dmp
            - --every={{ $directory.every }}
            - --listen
            - '[::]:8081'
            {{- range $directory.extraArgs }}
            - {{ quote . }}
            {{- end }}
          ports:
            - name: http
              containerPort: 8081
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 1
            timeoutSeconds: 3
            failureThreshold: 120
          # There is no page until a crawl has succeeded, and the old pod serves until then.
          readinessProbe:
            httpGet: { path: /, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 3
            failureThreshold: 6
          volumeMounts:
            - { name: key, mountPath: /etc/dmp/key, readOnly: true }
            - { name: output, mountPath: /var/lib/dmp }
      volumes:
        - name: key
          secret:
            secretName: {{ required "Set directory.signingKey.secretRef.name to a Secret with a key from `dmp keygen`." $key.name | quote }}
            items: [{ key: {{ quote $key.key }}, path: seed }]
            defaultMode: 288 # 0440
        - name: output
          emptyDir: {}
{{- end }}
