"""Objects with attributes inside kernels, so that an ordinary method can be compiled.

A `Struct` lives on the kernel's stack. Once the methods that use it are inlined, its attributes
are plain registers. Numba's own `jitclass` cannot be cached, and the type of a NumPy record holds
the sizes of its arrays, so each size of problem would be compiled anew.

This uses Numba's internals. The upper bound on its version in pyproject.toml exists for them.
"""

import operator
from collections.abc import Iterator
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core import cgutils, errors, imputils, rewrites, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

Names: TypeAlias = tuple["str | tuple[str, Names]", ...]
"""The attributes of an object. One that is an object itself comes with its own."""


class Struct(types.Type):
    """A pointer to named values. `label` is what error messages call it."""

    def __init__(self, label: str, fields: dict[str, Any], mutable: bool) -> None:
        self.label, self.fields, self.mutable = label, fields, mutable
        super().__init__(f"{label}({', '.join(f'{k}: {v}' for k, v in fields.items())})")


@register_model(Struct)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, struct: Struct) -> None:
        values = manager.lookup(numba.types.Tuple(tuple(struct.fields.values()) or (types.intp,)))
        super().__init__(manager, struct, values.get_value_type().as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, struct: Struct, name: str) -> Any:
        if name not in struct.fields:
            raise errors.TypingError(f"`{struct.label}.{name}` is not a number or a NumPy array")
        return struct.fields[name]


@rewrites.register_rewrite("after-inference")
class _CheckAssignments(rewrites.Rewrite):  # type: ignore[misc]
    """Numba would cut the fraction off a number that is assigned to an integer, in silence."""

    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        for line in block.body:
            if type(line).__name__ == "SetAttr" and isinstance(typemap[line.target.name], Struct):
                struct, value = typemap[line.target.name], typemap[line.value.name]
                name, field = f"{struct.label}.{line.attr}", struct.fields[line.attr]
                if not struct.mutable:
                    raise errors.TypingError(f"`{name}` cannot be changed", loc=line.loc)
                if _rank(value) > _rank(field):
                    raise errors.TypingError(f"`{name}` is {field}, not {value}", loc=line.loc)
        return False


def _rank(numeric: Any) -> int:
    """0 for flags, 1 for whole numbers and 2 for others, whether alone or in an array."""
    item = getattr(numeric, "dtype", numeric)
    return 0 if isinstance(item, types.Boolean) else 1 if isinstance(item, types.Integer) else 2


def _field(builder: Any, struct: Struct, pointer: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, pointer, 0, list(struct.fields).index(name))


@lower_getattr_generic(Struct)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, struct: Struct, pointer: Any, name: str) -> Any:
    value = builder.load(_field(builder, struct, pointer, name))
    return imputils.impl_ret_borrowed(context, builder, struct.fields[name], value)


@lower_setattr_generic(Struct)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, kind), (pointer, value) = signature.args, arguments
    field = _field(builder, struct, pointer, name)
    if isinstance(kind, types.Array):  # the attribute must stay a view of the same memory
        copying = types.none(kind, kind)
        context.compile_internal(builder, _copy, copying, (builder.load(field), value))
    else:
        builder.store(value, field)


def _copy(target: Any, source: Any) -> None:
    if target.shape != source.shape:
        raise ValueError("an array was replaced by one of another shape")
    if target.ctypes.data != source.ctypes.data:
        for index in np.ndindex(target.shape):
            target[index] = source[index]


def _make(builder: Any, context: Any, struct: Struct, values: list[Any]) -> Any:
    pointer = cgutils.alloca_once(builder, context.get_value_type(struct).pointee)
    for name, value in zip(struct.fields, values, strict=True):
        builder.store(value, _field(builder, struct, pointer, name))
    return pointer


def constant_struct(label: str, names: Names) -> Any:
    """A compiled ``f(values)`` that gives a read-only struct. `values` is flat, depth first."""

    def typed(label: str, names: Names, kinds: Iterator[Any]) -> Struct:
        fields = {}
        for name in names:
            if isinstance(name, str):
                fields[name] = next(kinds)
            else:
                fields[name[0]] = typed(f"{label}.{name[0]}", name[1], kinds)
        return Struct(label, fields, mutable=False)

    def made(builder: Any, context: Any, struct: Struct, values: Iterator[Any]) -> Any:
        members = [
            made(builder, context, kind, values) if isinstance(kind, Struct) else next(values)
            for kind in struct.fields.values()
        ]
        return _make(builder, context, struct, members)

    def define(typing: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            flat = cgutils.unpack_tuple(builder, arguments[0], len(values))
            return made(builder, context, signature.return_type, iter(flat))

        return typed(label, names, iter(values))(values), generate

    return intrinsic(define)


def row_struct(label: str, names: tuple[str, ...]) -> tuple[Any, Any]:
    """Compiled ``load(columns, row)`` and ``store(columns, row, struct)``.

    `columns` has an array for each name. The struct has copies of a row's numbers, which `store`
    writes back, and views of its arrays.
    """

    def load(typing: Any, columns: Any, row: Any) -> Any:
        reads = [typing.resolve_function_type(operator.getitem, (c, row), {}) for c in columns]
        fields = {name: read.return_type for name, read in zip(names, reads, strict=True)}

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            arrays = cgutils.unpack_tuple(builder, arguments[0], len(names))
            values = [
                context.get_function(operator.getitem, read)(builder, (array, arguments[1]))
                for read, array in zip(reads, arrays, strict=True)
            ]
            return _make(builder, context, signature.return_type, values)

        return Struct(label, fields, mutable=True)(columns, row), generate

    def store(typing: Any, columns: Any, row: Any, struct: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            arrays = cgutils.unpack_tuple(builder, arguments[0], len(names))
            for name, column, array in zip(names, columns, arrays, strict=True):
                if column.ndim == 1:
                    write = types.none(column, row, column.dtype)
                    value = builder.load(_field(builder, struct, arguments[2], name))
                    setitem = context.get_function(operator.setitem, write)
                    setitem(builder, (array, arguments[1], value))
            return context.get_dummy_value()

        return types.none(columns, row, struct), generate

    return intrinsic(load), intrinsic(store)
