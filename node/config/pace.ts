import {
  CAPABILITY_TIERS,
  type CapabilityTier,
  NO_PROFILE,
  PROFILE_NAMES,
  PROFILE_OF_TIER,
  type ProfileName,
  PROFILES,
  type Thresholds,
} from '../../protocol/profile.ts';
import * as form from './forms.ts';
import { capabilityTierOf, measureMachine } from './machine.ts';
import type { SettingsReader } from './reader.ts';

/** How often and how widely the node gossips. Durations are in seconds. */
export interface Pace extends Thresholds {
  profile?: ProfileName;
  capabilityTier?: CapabilityTier;
  interval: number;
  maxPeers: number;
  /** Between looks at silent peers. With no profile the rounds are wide enough to need none. */
  healthInterval?: number;
  /** The thresholds that were set by name. */
  named: Partial<Thresholds>;
}

export function readPace(settings: SettingsReader): Pace {
  const tier = settings.get('DMP_CAPABILITY_TIER', form.oneOf('auto', ...CAPABILITY_TIERS));
  const capabilityTier = tier === 'auto' ? capabilityTierOf(measureMachine()) : tier;
  const profile =
    settings.get('DMP_GOSSIP_PROFILE', form.oneOf(...PROFILE_NAMES)) ??
    (capabilityTier && PROFILE_OF_TIER[capabilityTier]);
  const preset = profile ? PROFILES[profile] : NO_PROFILE;

  const interval =
    settings.get('DMP_HEARTBEAT_INTERVAL_SECONDS', form.integer(1)) ?? preset.interval;
  const named = {
    staleAfter: settings.get('DMP_PEER_STALE_SECONDS', form.integer(1)),
    deadAfter: settings.get('DMP_PEER_DEAD_SECONDS', form.integer(1)),
  };
  // A longer interval stretches a profile's thresholds, or the node would be stale between rounds.
  const stretch = profile ? Math.max(interval, preset.interval) : interval;
  const scaled = (seconds: number): number => Math.ceil((seconds * stretch) / preset.interval);
  return {
    profile,
    capabilityTier,
    interval,
    maxPeers: settings.get('DMP_HEARTBEAT_MAX_PEERS', form.integer(1)) ?? preset.fanOut,
    healthInterval: profile && 2 * interval,
    staleAfter: named.staleAfter ?? scaled(preset.staleAfter),
    deadAfter: named.deadAfter ?? scaled(preset.deadAfter),
    named,
  };
}
