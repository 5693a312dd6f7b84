import {printable, refuse} from '../../errors.js';
import {FEATURES} from '../op_tables.js';
import type {SourceModel} from './source_model.js';

function list(names: Set<string>): string {
  return printable([...names].sort().join(', '));
}

function stockCommand({variables, outputs}: SourceModel): string {
  if (variables)
    return 'tensorflowjs_converter --input_format=tf_saved_model --skip_op_check <saved_model_dir> <out_dir>';
  const names = list(new Set(outputs.map(({name}) => name.split(':')[0]))).replaceAll(', ', ',');
  return `tensorflowjs_converter --input_format=tf_frozen_model --output_node_names=${names} --skip_op_check <frozen.pb> <out_dir>`;
}

/** Collects all that stops a conversion, so that one error can list it. */
export class Problems {
  private readonly ops = new Set<string>();
  private readonly forms = new Set<string>();
  private readonly features = new Map<string, Set<string>>();

  addOp(op: string): void {
    const feature = FEATURES.find(([, pattern]) => pattern.test(op));
    if (feature) this.addFeature(feature[0], op);
    else this.ops.add(op);
  }

  addForm(form: string): void {
    this.forms.add(form);
  }

  addFeature(feature: string, op: string): void {
    this.features.set(feature, (this.features.get(feature) ?? new Set<string>()).add(op));
  }

  check(source: SourceModel): void {
    const {ops, forms, features} = this;
    if (ops.size + forms.size + features.size === 0) return;
    const lines = ['the model cannot be converted.'];
    if (ops.size > 0) lines.push(`Neither tfjs nor tfjs-quant-ops computes these ops as TensorFlow does: ${list(ops)}`);
    for (const [feature, names] of features) lines.push(`This converter does not handle ${feature}: ${list(names)}`);
    if (forms.size > 0) lines.push(`tfjs fails on these forms or gets them wrong, so change the model: ${list(forms)}`);
    // The stock converter would let the refused forms through, and it has no variables either.
    if (forms.size === 0 && (ops.size > 0 || FEATURES.some(([feature]) => features.has(feature)))) {
      lines.push(
        'The stock converter handles control flow and tables, and keeps unknown ops for tf.registerOp, but fails on int8 weights:',
        `  ${stockCommand(source)}`,
      );
    }
    refuse(lines.join('\n'));
  }
}
