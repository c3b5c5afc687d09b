import { automationId, type Route } from '../events/routes.js';
import type { AutomationDefinition } from './types.js';

type RouteName = Pick<Route, 'deployment' | 'name'>;

/**
 * Routes are replaced a deployment at a time, and emitters of 0.1.0 signal `deployment/name`. So among them a standalone
 * automation passes for a deployment with one trigger. No real deployment's id lacks a slash.
 */
export const standaloneRoute = (name: string): RouteName => ({ deployment: name, name: 'automation' });

export const isStandalone = ({ deployment }: RouteName): boolean => !deployment.includes('/');

export const isStandaloneRouteId = (id: string): boolean => id === automationId(standaloneRoute(id.split('/')[0]!));

/** The id that users know, which for a deployment's trigger is also the key of its entity. */
export const idOfRoute = (route: RouteName): string => (isStandalone(route) ? route.deployment : automationId(route));

export const idOfAutomation = (definition: AutomationDefinition): string =>
  definition.actions ? definition.name : automationId(definition);
