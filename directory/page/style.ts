export const STYLE = `
.hero strong { color: var(--fair); font-weight: 600; }
#search { display: flex; align-items: center; gap: 0.75rem; }
#filter {
  flex: 1;
  min-width: 0;
  padding: 0.7rem 1rem;
  border: 1px solid var(--line);
  border-radius: 0.75rem;
  background: var(--card);
  color: inherit;
  font: inherit;
  font-size: 1rem;
}
#filter::placeholder { color: var(--muted); }
#matches:empty { position: absolute; }
.group button, .group noscript p {
  display: block;
  width: 100%;
  padding: 0.75rem 1rem;
  border: 0;
  border-top: 1px solid var(--line);
  background: none;
}
.group button { color: var(--accent); font: inherit; font-weight: 500; cursor: pointer; }

.seed { display: grid; grid-template-columns: auto 1fr; align-items: center; column-gap: 0.55rem; }
.seed b { font-weight: 500; }
.seed p { grid-column: 2; }

#graph svg { display: block; max-width: 32rem; margin: 0.75rem auto 0; }
#arrow { fill: var(--muted); }
.edge { fill: none; stroke: var(--accent); opacity: 0.45; }
.edge.one-way { stroke: var(--muted); stroke-dasharray: 3 3; marker-end: url(#arrow); }
.edge.lit { stroke-width: 1.5; opacity: 1; }
.edge.dim { opacity: 0.07; }
.point circle { fill: hsl(var(--hue) 55% 54%); stroke: var(--card); stroke-width: 2.5; }
.point text { fill: var(--text); font-size: 11.5px; }
.point.dim { opacity: 0.45; }
figcaption { display: flex; justify-content: center; gap: 1.5rem; padding: 0.5rem 1rem 0.9rem; }
figcaption span::before {
  content: '';
  display: inline-block;
  width: 1.25rem;
  margin-right: 0.45rem;
  border-top: 2px solid var(--accent);
  vertical-align: middle;
}
figcaption .one-way::before { border-top: 2px dotted var(--muted); }
`;
