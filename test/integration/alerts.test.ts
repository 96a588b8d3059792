import { expect, it } from 'vitest';
import { run } from '../support/cli.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { alertRules, PROMTOOL } from '../support/prometheus.ts';
import { scratchFile } from '../support/scratch.ts';
import { ALERT_CASES, type AlertCase, MINUTES } from './alert-cases.ts';

const RULES = alertRules();

function inputOf(series: AlertCase['series']) {
  return Object.entries(series).map(([name, values]) => ({ series: name, values }));
}

function firingTest({ alert: alertname, series, firesAt, labels, description }: AlertCase) {
  const rule = RULES.find(({ alert }) => alert === alertname);
  const expected = {
    exp_labels: { ...labels, ...rule.labels },
    exp_annotations: { summary: rule.annotations.summary, description },
  };
  return {
    name: 'firing',
    interval: '1m',
    input_series: inputOf(series),
    alert_rule_test: [
      { alertname, eval_time: `${firesAt - 1}m`, exp_alerts: [] },
      { alertname, eval_time: `${firesAt}m`, exp_alerts: [expected] },
    ],
  };
}

function quietTests({ alert, quiet }: AlertCase) {
  const expr = `count_over_time(ALERTS{alertname="${alert}", alertstate="firing"}[1d])`;
  return Object.entries(quiet).map(([name, series]) => ({
    name,
    interval: '1m',
    input_series: inputOf(series),
    promql_expr_test: [{ expr, eval_time: `${MINUTES}m`, exp_samples: [] }],
  }));
}

describeUnless(missingProgram(PROMTOOL), 'promtool test rules', () => {
  it.each(ALERT_CASES)('$alert fires, and stays quiet on near misses', async (alertCase) => {
    const tests = [firingTest(alertCase), ...quietTests(alertCase)];
    // Evaluating the other rules as well would only slow it down.
    const groups = [{ name: 'one', rules: RULES.filter(({ alert }) => alert === alertCase.alert) }];
    const rules = scratchFile(JSON.stringify({ groups }));
    const file = scratchFile(JSON.stringify({ rule_files: [rules], tests }));
    const { code, stdout, stderr } = await run(PROMTOOL, ['test', 'rules', file]);
    expect(code, stdout + stderr).toBe(0);
  });

  it('covers every alert both ways', () => {
    const covered = ALERT_CASES.filter(({ quiet }) => Object.keys(quiet).length > 0);
    expect(covered.map(({ alert }) => alert)).toEqual(RULES.map(({ alert }) => alert));
  });
});
