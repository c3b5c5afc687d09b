import { Resource } from '@opentelemetry/resources';
import { NodeTracerProvider, SimpleSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-node';
import { OpenTelemetryPlugin } from '@temporalio/interceptors-opentelemetry';

/** Prints each span as a line of JSON. In production, put an OTLP exporter here. */
const exporter: SpanExporter = {
  export(spans, done) {
    for (const span of spans) {
      const { traceId, spanId } = span.spanContext();
      console.log(JSON.stringify({ name: span.name, traceId, spanId, parentSpanId: span.parentSpanId }));
    }
    done({ code: 0 });
  },
  shutdown: async () => undefined,
};

const resource = new Resource({ 'service.name': 'checkout' });
const spanProcessor = new SimpleSpanProcessor(exporter);
new NodeTracerProvider({ resource, spanProcessors: [spanProcessor] }).register();

export const tracing = new OpenTelemetryPlugin({ resource, spanProcessor });
