with declared as (
    select * from {{ source('staged', 'own_line_items') }}
)

select
    operating_day,
    line_item,
    determinant,
    pjm_number
from declared
