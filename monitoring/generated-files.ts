import { fleetDashboard } from './fleet.ts';
import { nodeDashboard } from './node.ts';

/** The dashboards as JSON, by their path in the repository. */
export function generatedDashboards(): Map<string, string> {
  const dashboards = [fleetDashboard(), nodeDashboard()].map((builder) => builder.build());
  return new Map(
    dashboards.map((dashboard) => {
      // Links and repeats address a panel by its id, and the SDK gives none.
      const panels = dashboard.panels?.map((panel, index) => ({ ...panel, id: index + 1 }));
      const path = `helm/dmp-operator/files/dashboards/${dashboard.uid ?? ''}.json`;
      return [path, `${JSON.stringify({ ...dashboard, panels }, null, 2)}\n`];
    }),
  );
}
