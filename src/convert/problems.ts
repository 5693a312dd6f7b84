import {printable, refuse} from './errors.js';
import {FEATURES} from './op_tables.js';

/** Collects all that stops a conversion, so that one error can list it. */
export class Problems {
  private readonly ops = new Set<string>();
  private readonly features = new Map<string, Set<string>>();

  addOp(op: string): void {
    const feature = FEATURES.find(([, pattern]) => pattern.test(op));
    if (feature) this.addFeature(feature[0], op);
    else this.ops.add(op);
  }

  addFeature(feature: string, op: string): void {
    this.features.set(feature, (this.features.get(feature) ?? new Set<string>()).add(op));
  }

  check(): void {
    if (this.ops.size + this.features.size === 0) return;
    const list = (names: Set<string>): string => printable([...names].sort().join(', '));
    const lines = ['the model cannot be converted.'];
    if (this.ops.size > 0) lines.push(`Neither tfjs nor tfjs-quant-ops runs these ops: ${list(this.ops)}`);
    for (const [feature, ops] of this.features) lines.push(`This converter does not handle ${feature}: ${list(ops)}`);
    lines.push(
      'The stock converter handles control flow and tables, and keeps unknown ops for tf.registerOp, but fails on int8 weights:',
      '  tensorflowjs_converter --input_format=tf_saved_model --skip_op_check <saved_model_dir> <out_dir>',
    );
    refuse(lines.join('\n'));
  }
}
