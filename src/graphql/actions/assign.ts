import { GraphQLError, locatedError } from "graphql";
import { EdgewiseError } from "../../errors.js";
import type { Action, Execution, MakeAction } from "../execution.js";
import { shortened } from "../operation/arguments.js";
import { InputMeter } from "../operation/input-size.js";
import { argumentsOf } from "../operation/step-arguments.js";
import { type Step, stepsFor } from "../operation/steps.js";

/** Checks the arguments of every field that does work, and gives the field its action. Nothing runs yet. */
export function assignActions(roots: Step[], execution: Execution, isMutation: boolean): void {
  const input = new InputMeter(execution.model.limits);

  function actionOf(step: Step, act: MakeAction): Action {
    try {
      const args = argumentsOf(step, execution.variables);
      input.charge(args);
      return act(step, args, execution);
    } catch (thrown) {
      const error =
        thrown instanceof GraphQLError ? new EdgewiseError("INVALID_ARGUMENT", shortened(thrown.message)) : thrown;
      if (!(error instanceof EdgewiseError) || error.code === "LIMIT_EXCEEDED") throw error;
      // The error would roll the whole request back, so none of its writes is started.
      if (isMutation) throw locatedError(error, step.node, roots.includes(step) ? [step.key] : undefined);
      return {
        statements: 0,
        error,
        run() {
          throw error;
        },
      };
    }
  }

  function assign(steps: Step[]): void {
    for (const step of steps) {
      const action = step.meaning?.act && actionOf(step, step.meaning.act);
      if (action) execution.actions.set(step.node, action);
      if (action?.error || !step.node.selectionSet) continue;
      if (action?.types) for (const type of action.types.keys()) assign(stepsFor(step, type));
      else if (!step.type.name.startsWith("__")) {
        assign(step.children);
        for (const branch of step.branches?.values() ?? []) assign(branch);
      }
    }
  }
  assign(roots);
}
