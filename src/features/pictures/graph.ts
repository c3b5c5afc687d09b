/** What a node's colour says. Its text says the same, for readers who see no colour. */
export type Tone = 'neutral' | 'good' | 'warning' | 'bad' | 'active' | 'muted';

export interface GraphNode {
  id: string;
  label: string;
  /** Smaller lines under the label. */
  details?: string[];
  /** `many` stands for several runs folded into one node. */
  shape?: 'single' | 'many' | 'flow';
  tone?: Tone;
  /** The id of the box that the node is in. */
  group?: string;
}

export interface GraphEdge {
  from: string;
  to: string;
  /** An order with no data. */
  dashed?: boolean;
}

export interface GraphGroup {
  id: string;
  label: string;
  parent?: string;
}

/** A picture before it has a format. Ids are any text, and never reach the output. */
export interface Graph {
  title?: string;
  nodes: GraphNode[];
  edges: GraphEdge[];
  groups?: GraphGroup[];
}

export const COLOURS: Record<Tone, { fill: string; line: string }> = {
  neutral: { fill: '#eef2ff', line: '#6366f1' },
  good: { fill: '#dcfce7', line: '#16a34a' },
  warning: { fill: '#fef3c7', line: '#d97706' },
  bad: { fill: '#fee2e2', line: '#dc2626' },
  active: { fill: '#dbeafe', line: '#2563eb' },
  muted: { fill: '#f1f5f9', line: '#94a3b8' },
};
