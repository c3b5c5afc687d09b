import { backendService } from '../../../platform/backend-service.js';

/** The ids of the automations that this process has given events to. Whoever follows one up removes it. */
export const signalledOf = backendService(() => new Set<string>());
