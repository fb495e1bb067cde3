"""Find English that would reach a warning untranslated, by following its text back through one module's source."""

import ast

from templates import literal

WARNERS = ("warn", "doubt")  # The reader's `Notes.doubt` holds a warning back until the file has been read.
PHRASES = ("Phrase", "counted", "listing", "all_of", "message_of")  # These stay English until they are spoken.
GLUE = ("join", "format", "strip", "rstrip", "replace", "str")


def name_of(node):
    return getattr(node, "id", getattr(node, "attr", ""))


def leaks(source):
    """The lines whose words are in no template, or whose `Phrase` is made plain text before it is translated."""
    module = Module(source)
    lines = set()
    for call in module.calls(*WARNERS):
        for message in call.args:
            lines.update(module.follow(message, is_glued=False))
    return sorted(lines)


class Module:
    """A module's syntax, in which an expression can be traced to the text that it is made of."""

    def __init__(self, source):
        self.tree = ast.parse(source)
        functions = [node for node in ast.walk(self.tree) if isinstance(node, ast.FunctionDef)]
        self.functions = {function.name: function for function in functions}
        self.function_of = {node: function for function in functions for node in ast.walk(function)}
        self.seen = set()

    def calls(self, *names):
        return [node for node in ast.walk(self.tree) if isinstance(node, ast.Call) and name_of(node.func) in names]

    def follow(self, node, is_glued):
        """Yield the leaks in an expression. It is glued if it becomes part of a plain string."""
        if (node, is_glued) in self.seen:
            return
        self.seen.add((node, is_glued))
        text = literal(node) or ""
        if " " in text and any(map(str.isalpha, text)):
            yield node.lineno
        if is_glued and isinstance(node, ast.Call) and name_of(node.func) in PHRASES:
            yield node.lineno
        for part, is_part_glued in self.parts(node, is_glued):
            yield from self.follow(part, is_part_glued)

    def parts(self, node, is_glued):
        """The expressions whose text can end up in this one's, each with whether it is glued."""
        match node:
            case ast.Call() if name_of(node.func) in ("say", "Phrase"):
                return [(keyword.value, False) for keyword in node.keywords]
            case ast.Call() if name_of(node.func) in ("spoken", "all_of", "paragraph", "in_words"):
                return [(argument, False) for argument in node.args]
            case ast.Call() if name_of(node.func) in GLUE:
                return [(part, True) for part in [getattr(node.func, "value", node.func), *node.args]]
            case ast.JoinedStr() | ast.FormattedValue() | ast.BinOp():
                return [(part, True) for part in ast.iter_child_nodes(node)]
        return [(source, is_glued) for source in self.sources(node)]

    def sources(self, node):
        """The expressions whose value this one may have, or may hold."""
        match node:
            case ast.Call(func=ast.Name(name) | ast.Attribute(ast.Name("self"), name)) if name in self.functions:
                returns = [each for each in ast.walk(self.functions[name]) if isinstance(each, ast.Return)]
                return [each.value for each in returns if each.value]
            case ast.Name():
                return self.values_of(node.id, self.function_of.get(node))
            case ast.IfExp():
                return [node.body, node.orelse]
            case ast.BoolOp() | ast.Dict():
                return node.values
            case ast.List() | ast.Tuple():
                return node.elts
            case ast.ListComp() | ast.GeneratorExp():
                return [node.elt]
            case ast.Subscript() | ast.Starred():
                return [node.value]
        return []

    def values_of(self, name, function):
        """All that a name is given: by assignment, by `append`, or as an argument by the module's own calls."""
        values = []
        for node in [*self.tree.body, *(ast.walk(function) if function else [])]:
            match node:
                case ast.Assign(targets=[ast.Name(target)]) | ast.AugAssign(ast.Name(target)) if target == name:
                    values.append(node.value)
                case ast.AnnAssign(ast.Name(target)) if target == name and node.value:
                    values.append(node.value)
                case ast.Call(func=ast.Attribute(ast.Name(target), "append")) if target == name:
                    values += node.args
        if function:
            parameters = [argument.arg for argument in function.args.args if argument.arg != "self"]
            for call in self.calls(function.name):
                given = dict(zip(parameters, call.args, strict=False)) | {
                    word.arg: word.value for word in call.keywords
                }
                if name in given:
                    values.append(given[name])
        return values
