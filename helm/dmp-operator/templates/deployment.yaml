{{- $image := required "Set image to one built from the Dockerfile, or run `make deploy`, which does both." .Values.image -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "dmp.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "dmp.labels" . | nindent 4 }}
spec:
  # There is no leader election, so there is one pod at a time. Nodes run on without it.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: {{- include "dmp.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "dmp.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "dmp.name" . }}
      enableServiceLinks: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: operator
          image: {{ $image | quote }}
          args:
            - operator
            - --node-image={{ $image }}
            - --own-namespace={{ .Release.Namespace }}
            - --host=$(POD_IP)
            - --port=8080
            - --log-level={{ .Values.logLevel }}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          ports:
            - name: admin
              containerPort: 8080
          startupProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 1
            timeoutSeconds: 3
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            timeoutSeconds: 3
            failureThreshold: 6
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
