import { z } from 'zod';
import * as field from './fields.ts';

const objects = z.array(field.kubernetesObject).max(32);

export const pod = z.strictObject({
  labels: field.textMap.optional().describe('More labels.'),
  annotations: field.textMap.optional().describe('Annotations.'),
  nodeSelector: field.textMap.optional().describe("As in a pod's spec."),
  tolerations: objects.optional().describe("As in a pod's spec."),
  affinity: field.kubernetesObject.optional().describe("As in a pod's spec."),
  topologySpreadConstraints: objects
    .optional()
    .describe(
      "As in a pod's spec. Omitted: members and replicas spread over hosts and zones where they can.",
    ),
  priorityClassName: field.objectName.optional().describe("As in a pod's spec."),
  runtimeClassName: field.objectName.optional().describe("As in a pod's spec."),
  serviceAccountName: field.objectName
    .optional()
    .describe("As in a pod's spec. Its token is never mounted."),
  user: z
    .enum(['Fixed', 'Assigned'])
    .default('Fixed')
    .describe(
      '`Fixed`: user and group 65532. `Assigned`: left to the platform, as OpenShift requires.',
    ),
});
