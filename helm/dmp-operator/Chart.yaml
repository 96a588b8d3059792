apiVersion: v2
name: dmp-operator
description: Runs DMP (DNS Mesh Protocol) nodes and signs their cluster manifests
type: application
version: 0.1.0
appVersion: 0.1.0
annotations:
  artifacthub.io/license: Apache-2.0
# The CRDs' rules use CEL's IP and CIDR functions.
kubeVersion: '>=1.31.0-0'
