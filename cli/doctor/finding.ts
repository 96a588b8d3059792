export const CHECKS = [
  'delegation',
  'udp',
  'tcp',
  'resolver',
  'signature',
  'expiry',
  'agreement',
  'endpoint',
  'heartbeat',
  'clock',
] as const;

export type Check = (typeof CHECKS)[number];

/** Whatever is wrong comes with how to mend it. */
export type Verdict =
  | { status: 'pass' | 'skip'; detail: string }
  | { status: 'warn' | 'fail'; detail: string; fix: string };

export type Finding = { check: Check; subject: string } & Verdict;

export const pass = (detail: string): Verdict => ({ status: 'pass', detail });
export const skip = (detail: string): Verdict => ({ status: 'skip', detail });
export const warn = (detail: string, fix: string): Verdict => ({ status: 'warn', detail, fix });
export const fail = (detail: string, fix: string): Verdict => ({ status: 'fail', detail, fix });

export function finding(check: Check, subject: string, verdict: Verdict): Finding {
  return { check, subject, ...verdict };
}
