export const GROUP = 'dmp.mesh';
export const API_VERSION_NAME = 'v1alpha1';
export const API_VERSION = `${GROUP}/${API_VERSION_NAME}`;

/** The field manager, the source of events, and the value of the managed-by label. */
export const OPERATOR_NAME = 'dmp-operator';

export const MANAGED_BY_LABEL = 'app.kubernetes.io/managed-by';
export const CLUSTER_LABEL = `${GROUP}/cluster`;
export const NODE_LABEL = `${GROUP}/node`;
/** True on a member's pods, until it is drained. The cluster's DNS Service selects by it. */
export const SERVING_LABEL = `${GROUP}/serving`;
